import { expect, test } from '@jest/globals';
import { Random } from '../chaos/random.js';
import { PARTITIONS, Simulation } from './simulation.js';

const HOUR = 3_600_000;
const MIB = 1024 * 1024;
const times = (count: number, make) => Array.from({ length: count }, (_, n) => make(n));

function simulation(seed: number, slots: number, processes: number) {
  const random = new Random(String(seed), 'scheduling');
  return new Simulation(() => random.between(0, 1), slots, processes);
}

const quick = () => ['succeeded', 5];
const slow = () => ['succeeded', 1500];
const silent = () => ['overloaded', 5000];
const longestWait = ({ sent }) => Math.max(...sent.map(({ waitedMs }) => waitedMs));

function expectAllDone(world: Simulation) {
  expect({
    rests: world.clock.runUntil(HOUR),
    left: world.queue.size,
    faults: [...world.seen.faults],
  }).toEqual({
    rests: true,
    left: 0,
    faults: [],
  });
}

test.each([1, 2, 3, 4])('seed %i: order and limits hold, and nothing is left waiting', (seed) => {
  const world = simulation(seed, 512, 3);
  const { random, clock } = world;
  const below = (bound: number) => Math.floor(random() * bound);
  const oneOf = (...choices) => choices[below(choices.length)];
  const flaky = () => [oneOf('succeeded', 'succeeded', 'failed', 'overloaded'), below(200)];
  const fallsSilent = (now: number) => (now < 8000 ? quick() : now < 14_000 ? silent() : slow());
  const moody = (now: number) => (random() < 0.1 ? [{ notBefore: now + 10 + below(2000) }, 5] : quick());
  // As when a downgrade fails, or the plan has changed.
  const unshaped = () => [oneOf('unsent', 'succeeded'), 0];
  world.lostAnswers = 0.02;
  const subscriptions = times(2000, () =>
    world.subscribe(
      `t${below(200)}`,
      oneOf(quick, quick, quick, moody, flaky, slow, silent, fallsSilent, unshaped),
      {
        coalesces: random() < 0.2,
        maxInFlight: oneOf(1, 3, 64, 64),
        rateLimit: oneOf(null, null, null, 2, 50),
        batchBytes: oneOf(null, null, null, 100_000),
      },
    ),
  );
  for (const subscription of subscriptions) {
    // Bursts, so that a subscription's later events do not make up for a wake-up that was lost.
    const [at, keys, count] = [
      below(20_000),
      oneOf(0, 1, 5),
      oneOf(1, 2, 4, 4, 8, subscription.receive !== silent && random() < 0.05 ? 300 : 1),
    ];
    for (let n = 0; n < count; n++) {
      const bytes = random() < 0.01 ? MIB : 1000;
      world.publish(subscription, at + below(100), { key: keys ? below(keys) : undefined, bytes });
    }
  }
  for (let n = 0; n < 60; n++) clock.after(below(40_000), () => world.move(below(PARTITIONS), below(3)));
  for (let n = 0; n < 6; n++) clock.after(below(40_000), () => world.replace(below(3)));

  expectAllDone(world);

  expect(world.seen.mostSlots).toBeLessThanOrEqual(512 * 1.25);
  const tooFast = subscriptions.filter(({ rateLimit, sent, receive }) => {
    if (receive === unshaped) return false;
    const inSecondFrom = (first) =>
      sent.filter(({ at, by }) => by === first.by && at >= first.at && at < first.at + 1000);
    return (
      rateLimit && sent.some((first) => inSecondFrom(first).length > rateLimit + Math.max(1, rateLimit / 20))
    );
  });
  expect(tooFast.map(({ id }) => id)).toEqual([]);
});

test('a bystander is served at once, beside a tenant with a thousand backlogs for silent and slow receivers', () => {
  const world = simulation(1, 2048, 1);
  for (const subscription of times(1000, (n) => world.subscribe('greedy', n % 2 ? silent : slow)))
    for (let n = 0; n < 4; n++) world.publish(subscription, 0);
  const bystander = world.subscribe('bystander', quick);
  for (let n = 10; n < 300; n++) world.publish(bystander, n * 100, { key: n % 3 });

  expectAllDone(world);

  expect(longestWait(bystander)).toBeLessThan(100);
});

test('forty backlogs of large events that follow small ones stay within the budget of bytes', () => {
  const world = simulation(1, 2048, 2);
  for (const subscription of times(40, (n) => world.subscribe(`t${n}`, () => ['succeeded', 300])))
    for (let n = 0; n < 100; n++) world.publish(subscription, 0, { bytes: n < 40 ? 1000 : MIB });
  world.clock.after(100, () => times(PARTITIONS, (partition) => world.move(partition, 0)));
  world.clock.after(200, () => world.replace(0));

  expectAllDone(world);

  expect(world.seen.mostSlots).toBeLessThanOrEqual(2048 * 1.1);
});

test("one key's backlog shares its commits, holds up no other key, and is not kept by a receiver that hangs", () => {
  const world = simulation(1, 2048, 1);
  const partner = world.subscribe('t', () => (partner.sent.length === 1500 ? silent() : ['succeeded', 0]));
  for (let n = 0; n < 2000; n++) world.publish(partner, 0, { key: 0 });
  const others = world.subscribe('t', () => ['succeeded', 0]);
  for (let n = 0; n < 500; n++) world.publish(others, 20_000, { key: 0, attempts: 1 });
  for (let n = 1; n < 20; n++) world.publish(others, 20_000 + 37 * n, { key: n });

  let held;
  world.clock.after(6000, () => (held = [...world.queue.rows.get(partner.id)].filter(({ token }) => token)));
  expectAllDone(world);
  expect(world.commits).toBeLessThan(500);
  expect(longestWait(others)).toBeLessThan(25);
  expect(held).toHaveLength(1);
});

test('in a steady stream, results ride with the next arrivals', () => {
  const world = simulation(1, 2048, 1);
  const partner = world.subscribe('t', () => ['succeeded', 0]);
  for (let n = 0; n < 500; n++) world.publish(partner, 20 * n, { key: n });

  expectAllDone(world);
  expect(world.commits).toBeLessThan(520);
});

test('a receiver that fails at once gets probes, and its backlog soon after it has recovered', () => {
  const world = simulation(1, 2048, 1);
  const partner = world.subscribe('t', (now: number) => (now < 120_000 ? ['failed', 0] : quick()));
  for (let n = 0; n < 3000; n++) world.publish(partner, 0);

  expectAllDone(world);

  const sentIn = (from: number, to: number) => partner.sent.filter(({ at }) => at >= from && at < to).length;
  expect(sentIn(0, 10_000)).toBeLessThan(400);
  expect(sentIn(60_000, 120_000)).toBeLessThanOrEqual(60);
  expect(sentIn(60_000, 120_000)).toBeGreaterThan(50);
  expect(sentIn(124_000, HOUR)).toBe(0);
});

/** Each takes `count` requests in `ms`, and gives the time when it has room again if it has none. */
const LIMITERS = {
  'a fixed window'(count: number, ms: number) {
    let [endsAt, taken] = [0, 0];
    return (now: number) => {
      if (now >= endsAt) [endsAt, taken] = [now + ms, 0];
      return ++taken > count ? endsAt : 0;
    };
  },
  'a sliding window'(count: number, ms: number) {
    const taken: number[] = [];
    return (now: number) => (taken.at(-count) + ms > now ? taken.at(-count) + ms : (taken.push(now), 0));
  },
  'a bucket'(count: number, ms: number) {
    let fullAt = 0;
    return (now: number) => {
      const next = Math.max(fullAt, now) + ms / count;
      return next - ms > now + 1e-6 ? next - ms : ((fullAt = next), 0);
    };
  },
};

// prettier-ignore
const RATES = [[5, 2000, 60], [1, 1000, 100], [100, 1000, 5000], [60, 60_000, 600]];
test.each(Object.keys(LIMITERS).flatMap((kind) => RATES.map((rate) => [kind, ...rate])))(
  'the rate of %s is found: %i in %i ms, for %i events',
  (kind, count, ms, events) => {
    const world = simulation(1, 2048, 1);
    const roomAt = LIMITERS[kind](count, ms);
    const partner = world.subscribe('t', (now: number) => {
      const at = roomAt(now);
      return [at ? { notBefore: now + 20 + Math.ceil((at - now) / 1000) * 1000 } : 'succeeded', 20];
    });
    for (let n = 0; n < events; n++) world.publish(partner, 0);

    expectAllDone(world);

    const [refused, tookMs] = [partner.sent.length - events, partner.sent.at(-1).at];
    expect(refused).toBeLessThan(20 + events / 5);
    expect(tookMs).toBeLessThan(1.6 * (events / count) * ms);
  },
);

test('a receiver that is down and asks for no wait gets few requests, and its backlog once it is back', () => {
  const world = simulation(1, 2048, 1);
  const partner = world.subscribe('t', (now: number) =>
    now < 600_000 ? [{ notBefore: now + 3 }, 1] : quick(),
  );
  for (let n = 0; n < 3000; n++) world.publish(partner, 0);

  expectAllDone(world);

  expect(partner.sent.length).toBeLessThan(3000 + 120);
  expect(partner.sent.at(-1).at).toBeLessThan(665_000);
});
