import { hostname } from 'node:os';
import { createSecureContext } from 'node:tls';
import { Kafka, type Sasl } from '#kafka';
import { required, type Settings } from '#settings';
import type { Log } from '#telemetry';
import { grantedToken, mskToken, tokenInFile } from './kafka-tokens.js';
import { renewing } from './renewing.js';

export function usesKafkaTls({ kafkaTls, kafkaCa, kafkaCert, kafkaSasl }: Settings): boolean {
  return kafkaTls || kafkaCa !== undefined || kafkaCert !== undefined || kafkaSasl === 'AWS_MSK_IAM';
}

function loginOf(settings: Settings): Sasl | undefined {
  const { kafkaSasl: mechanism, kafkaTokenPath: path, kafkaSaslExtensions: extensions } = settings;
  if (mechanism === 'AWS_MSK_IAM')
    return { mechanism: 'OAUTHBEARER', token: renewing(() => mskToken(settings)) };
  if (mechanism === 'OAUTHBEARER')
    return {
      mechanism,
      extensions,
      token: path ? () => tokenInFile(path) : renewing(() => grantedToken(settings)),
    };
  return (
    mechanism && {
      mechanism,
      username: required(settings, 'kafkaUsername'),
      password: required(settings, 'kafkaPassword'),
    }
  );
}

export function openKafka(settings: Settings, brokers: string[], log: Log): Kafka {
  const { kafkaCa: ca, kafkaCert: cert, kafkaKey: key } = settings;
  return new Kafka({
    brokers,
    clientId: `hookyard-${hostname()}`,
    log,
    tls: usesKafkaTls(settings) ? createSecureContext({ ca, cert, key }) : undefined,
    sasl: loginOf(settings),
  });
}
