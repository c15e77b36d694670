import { hostname } from 'node:os';
import { createSecureContext } from 'node:tls';
import { Kafka } from '#kafka';
import type { Log } from '#logging';
import { required, type Settings } from '#settings';

export function usesKafkaTls({ kafkaTls, kafkaCa, kafkaCert }: Settings): boolean {
  return kafkaTls || kafkaCa !== undefined || kafkaCert !== undefined;
}

export function openKafka(settings: Settings, brokers: string[], log: Log): Kafka {
  const { kafkaCa: ca, kafkaCert: cert, kafkaKey: key, kafkaSasl: mechanism } = settings;
  return new Kafka({
    brokers,
    clientId: `hookyard-${hostname()}`,
    log,
    tls: usesKafkaTls(settings) ? createSecureContext({ ca, cert, key }) : undefined,
    sasl: mechanism && {
      mechanism,
      username: required(settings, 'kafkaUsername'),
      password: required(settings, 'kafkaPassword'),
    },
  });
}
