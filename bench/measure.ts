import { Product, type Variables } from './product.js';
import type { Publisher } from './publishers.js';
import type { Arrivals } from './receiver/ledger.js';
import { startReceiver, type Receiver } from './receiver/receiver.js';
import { addFaults, type Faults } from './faults.js';
import { UsageMeter, type Usage } from './usage.js';
import type { Scenario, Servers, Setting } from './work.js';
import { clock, Workload } from './workload.js';
import { measureYardstick } from './yardstick.js';

const YARDSTICK_SECONDS = 2;

export interface Round extends Omit<Arrivals, 'lastArrivalAt'>, Partial<Usage> {
  events: number;
  publishSeconds: number;
  seconds: number;
  rate: number;
  walBytes: number;
}

/** A round between two measurements of L. */
export interface Run extends Round {
  L: number;
  LBefore: number;
  LAfter: number;
  ratio: number;
}

export interface Rounds {
  round: (count: number, options?: { bodyBytes?: number; timed?: boolean; by?: Publisher }) => Promise<Round>;
  yardstick: (seconds: number) => Promise<number>;
  /** Of all its rounds so far. */
  faults: Faults;
  close: () => Promise<void>;
}

export interface Installation extends Rounds {
  product: Product;
  receiver: Receiver;
}

interface Scene extends Pick<Setting, 'scale' | 'seed'> {
  product: Product;
  receiver: Receiver;
  servers?: Servers;
}

/** Subscribes the receiver to a product that has started, and sets up the scenario's publisher. */
export async function prepareRounds(
  scenario: Scenario,
  { product, receiver, servers, scale, seed }: Scene,
): Promise<Rounds> {
  const { subscriptions } = scenario;
  await scenario.prepare?.(product);
  for (let n = 0; n < subscriptions; n++) await product.subscribe(receiver.url(n), scenario.fields);
  const publisher = await scenario.setUp({ product, receiver, servers });

  let rounds = 0;
  const faults: Faults = {};
  const tally = <Result extends { faults: Faults }>(result: Result) => {
    addFaults(faults, result.faults);
    return result;
  };
  const yardstick = async (seconds: number) => {
    return tally(await measureYardstick(receiver, new Workload(seed, rounds++), seconds)).rate;
  };

  const round: Rounds['round'] = async (
    count,
    { bodyBytes = scenario.shape?.bodyBytes, timed = scenario.timed, by = publisher } = {},
  ) => {
    const events = Math.ceil(count * scale);
    const workload = new Workload(seed, rounds++, { ...scenario.shape, bodyBytes });
    await receiver.open({
      round: workload.round,
      subscriptions,
      events,
      timed,
      isUnordered: scenario.shape?.isUnordered,
    });
    await product.call('POST', '/events', workload.decoy());
    const walBefore = await product.walBytes();
    const meter = new UsageMeter(product.child.pid!, receiver.pid);
    const startedAt = clock();
    await by.publish(workload, events);
    const publishSeconds = (clock() - startedAt) / 1e6;
    await receiver.drain();
    const usage = await meter.finish();
    const { lastArrivalAt, ...arrivals } = tally(await receiver.summary());
    const seconds = Math.max(lastArrivalAt - startedAt, 1) / 1e6;
    const walBytes = (await product.walBytes()) - walBefore;
    return {
      events,
      publishSeconds,
      seconds,
      walBytes,
      rate: arrivals.deliveries / seconds,
      ...arrivals,
      ...usage,
    };
  };

  return { round, yardstick, faults, close: () => publisher.close() };
}

/** A product of its own, a receiver, and the scenario's rounds on them. `defer` is given what ends them. */
export async function startRounds(
  scenario: Scenario,
  { main, scale, seed, apart, defer }: Setting,
  settings?: Variables,
): Promise<Installation> {
  const receiver = await startReceiver();
  const product = new Product(main);
  defer(
    () => product.stop(),
    () => receiver.close(),
  );
  await product.start({ settings, apart });
  const rounds = await prepareRounds(scenario, { product, receiver, scale, seed });
  defer(rounds.close);
  return { ...rounds, product, receiver };
}

/** A warm-up, and then each run between two measurements of L. */
export async function measureRuns(
  scenario: Scenario,
  { round, yardstick, faults }: Rounds,
  runs: number,
  onRun: (run: Run) => void,
): Promise<Run[]> {
  const results: Run[] = [];
  await yardstick(YARDSTICK_SECONDS / 2);
  await round(scenario.warmUpEvents);
  let before = await yardstick(YARDSTICK_SECONDS);
  // Stragglers from a round that lost something would spoil the next.
  while (results.length < runs && faults.missing === 0) {
    const result = await round(scenario.events);
    const after = await yardstick(YARDSTICK_SECONDS);
    const L = (before + after) / 2;
    const run = { ...result, L, LBefore: before, LAfter: after, ratio: result.rate / L };
    results.push(run);
    onRun(run);
    before = after;
  }
  return results;
}
