import { AggregatorRegistry, type Aggregator } from 'prom-client';
import type { Metrics } from './messages.js';

/** The other gauges are parts of a whole, and add up. */
const WORST: Record<string, Aggregator> = {
  hookyard_service_ready: 'min',
  hookyard_dependency_up: 'min',
  hookyard_consumer_unreadable_topics: 'max',
};

const counts = (metrics: Metrics): Metrics => metrics.filter(({ type }) => String(type) !== 'gauge');

/** Shows the workers as one process. No counter falls when a worker is silent or ends, which would read as a restart. */
export class MergedMetrics<Worker> {
  readonly #latest = new Map<Worker, Metrics>();
  #ofEnded: Metrics = [];

  heard(worker: Worker, metrics: Metrics): void {
    this.#latest.set(worker, metrics);
  }

  countsOf(worker: Worker): Metrics {
    return counts(this.#latest.get(worker) ?? []);
  }

  ended(worker: Worker): void {
    const sums = AggregatorRegistry.aggregate([this.#ofEnded, this.countsOf(worker)]);
    this.#ofEnded = sums.getMetricsAsArray() as Metrics;
    this.#latest.delete(worker);
  }

  text(): Promise<string> {
    const all = [...this.#latest.values(), this.#ofEnded].map((metrics) =>
      metrics.map((metric) => ({ ...metric, aggregator: WORST[metric.name] ?? metric.aggregator })),
    );
    return AggregatorRegistry.aggregate(all).metrics();
  }
}
