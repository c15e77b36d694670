// Runs another commit and the working tree in turns, so that a change in the machine's speed meets both.
import { buildOf, commitOf } from '../test/releases/builds.js';
import { SCENARIOS, TRIALS } from './catalog.js';
import { compareRounds, type ComparedWork, type Comparison, type Sides } from './comparison.js';
import { addFaults } from './faults.js';
import { hasFeature } from './features.js';
import type { Round } from './measure.js';
import type { Options } from './options.js';
import { OWN_BUILD, runScenario, runTrial, wasInterrupted, type Build } from './running.js';
import { productUs } from './usage.js';
import { inTurn } from './turns.js';
import type { Outcome, Scenario, Trial, TrialSetting } from './work.js';

function build(commit: string): Build {
  const short = commit.slice(0, 7);
  console.error(`Preparing ${short}`);
  try {
    return { folder: buildOf(commit), commit: short };
  } catch (error) {
    throw new Error(`${short} could not be installed and built by its own scripts/prepare.js.`, {
      cause: error,
    });
  }
}

/** Both builds run throughout, and one is idle while the other has its round. */
function compareScenario(
  name: string,
  scenario: Scenario,
  builds: Sides<Build>,
  options: Options,
): Promise<ComparedWork> {
  return runScenario(name, scenario, options, async (start) => {
    const sides = await inTurn(0, builds, start);
    await inTurn(0, sides, ({ round }) => round(scenario.warmUpEvents));
    const faults = { commit: sides.commit.faults, tree: sides.tree.faults };
    const rounds: Sides<Round>[] = [];
    // Stragglers from a round that lost something would spoil the next.
    while (rounds.length < options.runs && !faults.commit.missing && !faults.tree.missing) {
      console.error(`${name}: round ${rounds.length + 1} of ${options.runs}`);
      rounds.push(await inTurn(rounds.length, sides, ({ round }) => round(scenario.events)));
    }
    const measures = compareRounds(rounds, ({ rate, p50Ms, p99Ms, cpuUs, walBytes, deliveries }) => ({
      ...(scenario.timed ? { 'p50 ms': p50Ms, 'p99 ms': p99Ms } : { 'deliveries/s': rate }),
      'CPU µs a delivery': cpuUs && productUs(cpuUs) / deliveries,
      'WAL bytes a delivery': walBytes / deliveries,
    }));
    return { name, measures, rounds, faults };
  });
}

/** A trial starts its own installations, so each round is a whole trial on each build. */
async function compareTrial(
  name: string,
  trial: Trial,
  builds: Sides<Build>,
  options: Options,
  allows: TrialSetting['allows'],
): Promise<ComparedWork> {
  const rounds: Sides<Outcome>[] = [];
  while (rounds.length < options.runs) {
    console.error(`${name}: round ${rounds.length + 1} of ${options.runs}`);
    rounds.push(
      await inTurn(rounds.length, builds, (each) =>
        runTrial(name, trial, each, { ...options, runs: 1 }, allows),
      ),
    );
  }
  const faultsOf = (side: keyof Sides<Outcome>) =>
    rounds.map((round) => round[side].faults).reduce(addFaults, {});
  const faults = { commit: faultsOf('commit'), tree: faultsOf('tree') };
  return { name, measures: compareRounds(rounds, ({ measures }) => measures), rounds, faults };
}

export async function compareWith(
  revision: string,
  options: Options,
): Promise<Pick<Comparison, 'against' | 'work' | 'leftOut' | 'failed'>> {
  const against = commitOf(revision);
  const builds = { commit: build(against), tree: OWN_BUILD };
  const work = [];
  const leftOut = new Set<string>();
  const failed = [];
  for (const name of options.only) {
    const allows: TrialSetting['allows'] = (part, needs) => {
      if (needs === undefined || hasFeature(builds.commit.folder, needs)) return true;
      leftOut.add(`${name}: ${builds.commit.commit} has no ${needs}, so neither build ran ${part}.`);
      return false;
    };
    const [scenario, trial] = [SCENARIOS[name], TRIALS[name]];
    try {
      if (trial?.incomparable) leftOut.add(`${name}: ${trial.incomparable}.`);
      else if (trial && allows('it', trial.needs))
        work.push(await compareTrial(name, trial, builds, options, allows));
      else if (scenario && allows('it', scenario.needs))
        work.push(await compareScenario(name, scenario, builds, options));
    } catch (error) {
      // The other work's figures may have taken an hour.
      if (wasInterrupted()) throw error;
      const { message } = error as Error;
      console.error(message);
      failed.push(message.split('\n')[0]!);
    }
  }
  return { against, work, leftOut: [...leftOut], failed };
}
