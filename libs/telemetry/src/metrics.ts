import { setTimeout as sleep } from 'node:timers/promises';
import { Counter, Gauge, Histogram } from 'prom-client';

/*
 * A metric is declared beside the code that feeds it, so a process shows only those of its own services.
 * No label may hold a tenant, a subscription, an event type or anything else that users choose.
 */

type Name = `hookyard_${string}`;
type Labels = Record<string, string>;

export type Sample = [labels: Labels, value: number];

/** Well within a scrape's usual 10 s, so that one slow source does not cost the other metrics. */
const SAMPLING_PATIENCE_MS = 3000;

export const REQUEST_SECONDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60];
export const WAIT_SECONDS = [...REQUEST_SECONDS, 300, 1800, 7200];

export function counter(name: Name, help: string, ...labelNames: string[]): Counter {
  return new Counter({ name, help, labelNames });
}

/** A counter with one label whose values are known. Each starts at 0, so that `increase` sees its first step. */
export function counterBy(name: Name, help: string, label: string, values: readonly string[]): Counter {
  const metric = counter(name, help, label);
  for (const value of values) metric.inc({ [label]: value }, 0);
  return metric;
}

export function histogram(name: Name, help: string, buckets: number[], ...labelNames: string[]): Histogram {
  return new Histogram({ name, help, buckets, labelNames });
}

/** A gauge that is read when it is scraped, and costs nothing in between. A source that fails gives no sample. */
export function sampled(
  name: Name,
  help: string,
  read: () => Promise<Sample[] | number> | Sample[] | number,
  ...labelNames: string[]
): void {
  new Gauge({
    name,
    help,
    labelNames,
    async collect() {
      const reading = await inTime(Promise.resolve().then(read), []);
      this.reset();
      if (typeof reading === 'number') return this.set(reading);
      this.remove({});
      for (const [labels, value] of reading) this.set(labels, value);
    },
  });
}

function inTime<T>(reading: Promise<T>, otherwise: T, ms = SAMPLING_PATIENCE_MS): Promise<T> {
  return Promise.race([reading.catch(() => otherwise), sleep(ms, otherwise, { ref: false })]);
}

/** 1 if the question is answered in time, else 0. */
export function answers(question: Promise<unknown>): Promise<number> {
  return inTime(
    question.then(() => 1),
    0,
    SAMPLING_PATIENCE_MS - 500,
  );
}
