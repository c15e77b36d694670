// Starts one piece of work on a build, bounds its time, and ends all that it started.
import { mainOf, WORKING_TREE } from '../test/releases/builds.js';
import { faultLines } from './faults.js';
import { prepareRounds, type Rounds } from './measure.js';
import type { Options } from './options.js';
import { Product } from './product.js';
import { startReceiver } from './receiver/receiver.js';
import type { Outcome, Scenario, Setting, Trial, TrialSetting } from './work.js';

const MAX_SECONDS_A_RUN = 300;

export interface Build {
  folder: string;
  /** The short name of its commit. The working tree has none. */
  commit?: string;
}

export const OWN_BUILD: Build = { folder: WORKING_TREE };

let isInterrupted = false;
export const wasInterrupted = (): boolean => isInterrupted;

/** Rejects on Ctrl-C, so that the product is stopped and its folder removed on that path too. */
const interrupted = new Promise<never>((_, reject) => {
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => reject(new Error('Interrupted.')));
});
interrupted.catch(() => {
  isInterrupted = true;
  process.exitCode = 1;
});

const labelOf = (name: string, { commit }: Build) => (commit ? `${name} at ${commit}` : name);

function profilerOptions(name: string, { commit }: Build, { cpuProf }: Options): string[] {
  if (!cpuProf) return [];
  // Given a file's name, each thread would write over the others' profiles.
  const folder = `${cpuProf === true ? '.' : cpuProf}/${name}${commit ? `.${commit}` : ''}`;
  return ['--cpu-prof', `--cpu-prof-dir=${folder}`];
}

const secondsFor = ({ runs, scale }: Options, extraSeconds = 0) =>
  (MAX_SECONDS_A_RUN * (runs + 1) + extraSeconds) * Math.max(1, scale);

async function bounded<Result>(
  seconds: number,
  work: (defer: Setting['defer'], signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const ending = new AbortController();
  const cleanups: (() => unknown)[] = [];
  const overdue = new Promise<never>((_, reject) => {
    setTimeout(() => reject(new Error(`Gave up after ${seconds} s.`)), seconds * 1000).unref();
  });
  try {
    return await Promise.race([
      work((...steps) => cleanups.unshift(...steps), ending.signal),
      interrupted,
      overdue,
    ]);
  } finally {
    ending.abort();
    for (let cleanup; (cleanup = cleanups.shift());) await cleanup();
  }
}

export async function runTrial(
  name: string,
  { run, extraSeconds }: Trial,
  build: Build,
  options: Options,
  allows: TrialSetting['allows'] = () => true,
): Promise<Outcome> {
  const label = labelOf(name, build);
  const progress = (line: string) => console.error(`${label}: ${line}`);
  const setting = {
    ...options,
    main: mainOf(build.folder),
    nodeOptions: profilerOptions(name, build, options),
    progress,
    allows,
  };
  progress('starting');
  try {
    return await bounded(secondsFor(options, extraSeconds), (defer, signal) =>
      run({ ...setting, defer, signal }),
    );
  } catch (error) {
    throw new Error(`${label}: ${(error as Error).message}`, { cause: error });
  }
}

/** Each `start` gives a new product, so none inherits another's log or memory. They all send to one receiver. */
export async function runScenario<Result>(
  name: string,
  scenario: Scenario,
  options: Options,
  measure: (start: (build: Build) => Promise<Rounds>) => Promise<Result>,
): Promise<Result> {
  const started: { title: string; product: Product; rounds?: Rounds }[] = [];
  const lastWords = (which: typeof started) =>
    which.map(({ title, product }) => `Hookyard's last output, in ${title}:\n${product.output}`);
  try {
    const result = await bounded(secondsFor(options) * (options.against ? 2 : 1), async (defer, signal) => {
      const receiver = await startReceiver(scenario);
      defer(receiver.close);
      const servers = await scenario.servers?.();
      defer(() => servers?.close());
      return measure(async (build) => {
        signal.throwIfAborted();
        const product = new Product(mainOf(build.folder));
        const own: (typeof started)[number] = { title: labelOf(name, build), product };
        started.push(own);
        defer(() => product.stop());
        console.error(`${own.title}: starting Hookyard`);
        await product.start({
          settings: { ...scenario.settings, ...receiver.settings, ...servers?.settings },
          nodeOptions: profilerOptions(name, build, options),
          apart: options.apart,
        });
        own.rounds = await prepareRounds(scenario, { ...options, product, receiver, servers });
        defer(own.rounds.close);
        return own.rounds;
      });
    });
    const faulty = started.filter(
      ({ title, rounds }) => rounds && faultLines([{ title, ...rounds }]).length > 0,
    );
    for (const words of lastWords(faulty)) console.error(words);
    return result;
  } catch (error) {
    throw new Error([`${name}: ${(error as Error).message}`, ...lastWords(started)].join('\n'), {
      cause: error,
    });
  }
}
