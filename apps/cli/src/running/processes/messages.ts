import type { MetricObjectWithValues, MetricValue } from 'prom-client';
import type { Settings } from '#settings';

export type Metrics = MetricObjectWithValues<MetricValue<string>>[];

/** What a worker cannot read from the environment. */
export type Placement = Pick<
  Settings,
  | 'host'
  | 'publicHost'
  | 'kafkaBrokers'
  | 'kafkaSasl'
  | 'kafkaUsername'
  | 'kafkaPassword'
  | 'databaseUrl'
  | 'partitions'
  | 'adminKey'
  | 'masterKey'
  | 'subscriptionsPort'
  | 'deliveryPort'
  | 'subscriptionsAddress'
  | 'deliveryAddress'
>;

export interface Answers {
  whyNotReady: string | undefined;
  metrics: Metrics;
}

export type ToWorker =
  { kind: 'placement'; placement: Placement } | { kind: 'question'; id: number; question: keyof Answers };

export type ToPrimary =
  { kind: 'started' } | { kind: 'ready' } | { kind: 'answer'; id: number; answer: Answers[keyof Answers] };
