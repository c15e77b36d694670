import { availableParallelism, cpus } from 'node:os';
import { compareWith } from './against.js';
import { SCENARIOS, TRIALS } from './catalog.js';
import { faultsOf, formatComparison } from './comparison.js';
import { faultLines } from './faults.js';
import { measureRuns } from './measure.js';
import { readOptions } from './options.js';
import { formatReport, headline, summarize, type Report, type ScenarioResult } from './report.js';
import { OWN_BUILD, runScenario, runTrial } from './running.js';
import type { Scenario } from './work.js';

const options = readOptions();
const machine = { cpu: cpus()[0]?.model, cores: availableParallelism(), node: process.versions.node };
const conditions = { machine, runs: options.runs, scale: options.scale, seed: options.seed };

function print<Result>(result: Result, format: (result: Result) => string): void {
  console.log(options.json ? JSON.stringify(result, null, 2) : format(result));
}

function measureScenario(name: string, scenario: Scenario): Promise<ScenarioResult> {
  return runScenario(name, scenario, options, async (start) => {
    const rounds = await start(OWN_BUILD);
    const runs = await measureRuns(scenario, rounds, options.runs, (run) =>
      console.error(`${name}: ${headline(run)} (${Math.round(run.rate)}/s, L ${Math.round(run.L)})`),
    );
    return { name, title: scenario.title, summary: summarize(runs), faults: rounds.faults, runs };
  });
}

async function measure(): Promise<void> {
  const report: Report = { ...conditions, scenarios: [], trials: [] };
  for (const name of options.only) {
    const [scenario, trial] = [SCENARIOS[name], TRIALS[name]];
    if (scenario) report.scenarios.push(await measureScenario(name, scenario));
    if (trial)
      report.trials.push({ name, title: name, ...(await runTrial(name, trial, OWN_BUILD, options)) });
  }
  print(report, formatReport);
  if (faultLines([...report.scenarios, ...report.trials]).length > 0) process.exitCode = 1;
}

/** The other commit's faults are reported, and fail the run only if they kept some work from being measured. */
async function compare(revision: string): Promise<void> {
  const comparison = { ...conditions, ...(await compareWith(revision, options)) };
  print(comparison, formatComparison);
  const { work, failed } = comparison;
  const isWhole = work.length > 0 && work.every(({ rounds }) => rounds.length === options.runs);
  if (!isWhole || failed.length > 0 || faultsOf(comparison, 'tree').length > 0) process.exitCode = 1;
}

try {
  await (options.against === undefined ? measure() : compare(options.against));
} catch (error) {
  console.error((error as Error).message);
  // A publisher may still be retrying against the product that was just stopped.
  process.exit(1);
}
