import { availableParallelism, cpus } from 'node:os';
import { Command, InvalidArgumentError } from 'commander';
import { measureScenario } from './measure.js';
import { Product } from './product.js';
import { startReceiver } from './receiver/receiver.js';
import { faultLines, formatReport, headline, summarize } from './report.js';
import avro from './scenarios/avro.js';
import fanOutProign from './scenarios/fan-out-proign.js';
import fanOutTransform from './scenarios/fan-out-transform.js';
import fanOut from './scenarios/fan-out.js';
import kafka from './scenarios/kafka.js';
import latency from './scenarios/latency.js';
import single from './scenarios/single.js';
import slowHttps from './scenarios/slow-https.js';
import backlog from './trials/backlog.js';
import growth from './trials/growth.js';
import handover from './trials/handover.js';
import idle from './trials/idle.js';
import isolation from './trials/isolation.js';
import neighbours, { CASES } from './trials/neighbours.js';
import payloads from './trials/payloads.js';
import purge from './trials/purge.js';
import moving from './trials/moving.js';
import search from './trials/search.js';
import snapshot from './trials/snapshot.js';
import soak from './trials/soak.js';
import upgrade from './trials/upgrade.js';

const SCENARIOS = {
  single,
  'fan-out': fanOut,
  'fan-out-proign': fanOutProign,
  'fan-out-transform': fanOutTransform,
  kafka,
  avro,
  latency,
  'slow-https': slowHttps,
};
/** A trial measures in its own way. Its `run` gives `{ findings, figures, faults }`; a finding is `{ title, result, target }`. */
const TRIALS = {
  idle,
  isolation,
  neighbours,
  backlog,
  handover,
  growth,
  payloads,
  soak,
  search,
  moving,
  purge,
  upgrade,
  snapshot,
};
const NAMES = [...Object.keys(SCENARIOS), ...Object.keys(TRIALS)];
const MAX_SECONDS_A_RUN = 300;

const numberFrom = (min, max) => (text) => {
  const value = Number(text);
  if (value >= min && value <= max) return value;
  throw new InvalidArgumentError(`Give a number from ${min} to ${max}.`);
};

const namesFrom = (choices) => (text) => {
  const names = text.split(',');
  if (names.every((name) => choices.includes(name))) return names;
  throw new InvalidArgumentError(`Choose from ${choices.join(', ')}.`);
};

const options = new Command('npm run bench --')
  .description('Measures all-in-one Hookyard against L, the rate of a bare sender on the same machine.')
  .option('--only <names>', `any of ${NAMES.join(', ')}`, namesFrom(NAMES), Object.keys(SCENARIOS))
  .option(
    '--cases <names>',
    'what the heavy tenant of neighbours does',
    namesFrom(Object.keys(CASES)),
    Object.keys(CASES),
  )
  .option('--runs <count>', 'runs of each scenario', (text) => Math.floor(numberFrom(1, 50)(text)), 3)
  .option('--scale <factor>', 'multiplies the number of events', numberFrom(0.01, 20), 1)
  .option('--seed <text>', 'fixes keys and payloads', '1')
  .option('--cpu-prof [folder]', "write Hookyard's CPU profile of each scenario to NAME.cpuprofile")
  .option('--json', 'print every figure as JSON')
  .parse()
  .opts();

/** Rejects on Ctrl-C, so that the product is stopped and its folder removed on that path too. */
const interrupted = new Promise((_, reject) => {
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => reject(new Error('Interrupted.')));
});
interrupted.catch(() => (process.exitCode = 1));

function profilerOptions(name) {
  if (!options.cpuProf) return [];
  const folder = options.cpuProf === true ? '.' : options.cpuProf;
  return ['--cpu-prof', `--cpu-prof-dir=${folder}`, `--cpu-prof-name=${name}.cpuprofile`];
}

function bounded(work, extraSeconds = 0) {
  const limit = (MAX_SECONDS_A_RUN * (options.runs + 1) + extraSeconds) * Math.max(1, options.scale);
  const overdue = new Promise((_, reject) => {
    setTimeout(() => reject(new Error(`Gave up after ${limit} s.`)), limit * 1000).unref();
  });
  return Promise.race([work, interrupted, overdue]);
}

async function runTrial(name) {
  const { run, extraSeconds } = TRIALS[name];
  const ending = new AbortController();
  const cleanups = [];
  const defer = (...steps) => cleanups.unshift(...steps);
  console.error(`${name}: starting`);
  try {
    const progress = (line) => console.error(`${name}: ${line}`);
    const work = run({
      ...options,
      defer,
      progress,
      signal: ending.signal,
      nodeOptions: profilerOptions(name),
    });
    return { name, title: name, ...(await bounded(work, extraSeconds)) };
  } finally {
    ending.abort();
    for (const cleanup of cleanups) await cleanup();
  }
}

/** Each scenario gets a new product, so none inherits another's log or memory. */
async function runScenario(name) {
  const scenario = SCENARIOS[name];
  const receiver = await startReceiver(scenario);
  const servers = await scenario.servers?.();
  const product = new Product();
  const measure = async () => {
    console.error(`${name}: starting Hookyard`);
    await product.start({
      settings: { ...scenario.settings, ...receiver.settings, ...servers?.settings },
      nodeOptions: profilerOptions(name),
    });
    const onRun = (run) =>
      console.error(`${name}: ${headline(run)} (${Math.round(run.rate)}/s, L ${Math.round(run.L)})`);
    return measureScenario(scenario, { ...options, product, receiver, servers, onRun });
  };

  try {
    const { runs, faults } = await bounded(measure());
    const result = {
      name,
      title: scenario.title,
      target: scenario.target,
      summary: summarize(runs),
      faults,
      runs,
    };
    if (faultLines([result]).length > 0) console.error(`Hookyard's last output:\n${product.output}`);
    return result;
  } catch (error) {
    throw new Error(`${name}: ${error.message}\nHookyard's last output:\n${product.output}`, {
      cause: error,
    });
  } finally {
    await product.stop();
    await receiver.close();
    servers?.close();
  }
}

try {
  const scenarios = [];
  const trials = [];
  for (const name of options.only) {
    if (name in TRIALS) trials.push(await runTrial(name));
    else scenarios.push(await runScenario(name));
  }
  const machine = { cpu: cpus()[0]?.model, cores: availableParallelism(), node: process.versions.node };
  const report = { machine, runs: options.runs, scale: options.scale, seed: options.seed, scenarios, trials };
  console.log(options.json ? JSON.stringify(report, null, 2) : formatReport(report));
  if (faultLines([...scenarios, ...trials]).length > 0) process.exitCode = 1;
} catch (error) {
  console.error(error.message);
  // A publisher may still be retrying against the product that was just stopped.
  process.exit(1);
}
