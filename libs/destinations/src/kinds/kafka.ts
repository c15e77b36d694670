import type * as Client from '#kafka';
import { described, flag, list, matching, MINUTE, name, oneOf } from '#values';
import { ConnectError, kind, rejected, type Connection, type Failure, type Means } from '../kind.js';

const MECHANISMS = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'] as const;

interface Fields {
  brokers: string[];
  topic: string;
  sasl?: { mechanism: (typeof MECHANISMS)[number]; username: string; password: string };
  tls?: boolean;
}

const addresses = list(
  matching(
    /^([\w.-]{1,253}|\[[\da-fA-F:.]+\]):\d{1,5}$/,
    'a host and a port, such as kafka.partner.example:9093',
  ),
  1,
  10,
);
const mechanism = oneOf(MECHANISMS);
const OURS = 'is one that Hookyard itself uses. Choose another topic.';

function failureOf(
  client: typeof Client,
  error: unknown,
  { topic, sasl }: Fields,
  unreachable: Failure | undefined,
): Failure {
  const { isForbidden, KafkaRefusedError, KafkaUnavailableError, RecordTooLargeError, UnknownTopicError } =
    client;
  if (error instanceof RecordTooLargeError)
    return rejected(
      `The message is too large for the topic ${topic}. Raise its max.message.bytes, or shorten it with a transformation.`,
    );
  if (isForbidden(error))
    return rejected(`This user may not write to the topic ${topic}. Give it the Write permission.`);
  if (error instanceof UnknownTopicError)
    return rejected(
      `The topic ${topic} does not exist, or this user may not see it. Create it, or correct its name.`,
    );
  if ([error, (error as Error).cause].some((one) => one instanceof KafkaRefusedError))
    return rejected(
      'Kafka refused the credentials. Check the mechanism, the user name and the password in destination.sasl.',
    );
  if (!(error instanceof KafkaUnavailableError))
    return rejected(
      `Kafka refused the record (${(error as { type?: string }).type ?? 'an answer that could not be read'}). Check the broker's log.`,
    );
  const wanted = sasl ? 'TLS' : 'TLS or a login';
  return (
    unreachable ?? {
      cause: 'connection',
      message: `Kafka did not acknowledge the record. Check that its brokers are up, and whether they ask for ${wanted}.`,
    }
  );
}

async function connect(fields: Fields, means: Means): Promise<Connection> {
  const { brokers, topic, sasl, tls: isSecure } = fields;
  let unreachable: Failure | undefined;
  let isBroken = false;
  const client = await import('#kafka');
  const kafka = new client.Kafka({
    brokers,
    sasl,
    clientId: 'hookyard',
    log: means.log,
    askTimeoutMs: MINUTE / 6,
    // Also the brokers that the cluster advertises.
    open: (host) =>
      means.open({ host, isSecure }).catch((error: ConnectError) => {
        unreachable = error.failure;
        throw error;
      }),
  });
  const close = (): void => void kafka.close();
  /** A cluster has many names, so only a topic's id tells whether it is ours. A source may be added at any time. */
  let isOurs: Promise<boolean> | undefined;
  const id = await kafka.topicId(topic).catch((error: unknown) => {
    close();
    throw new ConnectError(failureOf(client, error, fields, unreachable));
  });
  const producer = kafka.producer();

  return {
    close,
    isBroken: () => isBroken,
    async send({ key, headers, body }) {
      try {
        if (means.own.isRead(topic) && (await (isOurs ??= means.own.idOf(topic).then((own) => own === id))))
          return { cause: 'blocked', message: `The topic ${topic} ${OURS}` };
        return void (await producer.send([{ topic, key, value: body, headers }]));
      } catch (error) {
        isBroken ||= !(error instanceof client.RecordTooLargeError);
        return failureOf(client, error, fields, unreachable);
      }
    },
  };
}

export const kafka = kind<Fields>({
  title: 'Kafka',
  about: "Each webhook becomes a record on your topic, with the event's key.",
  fields: {
    brokers: {
      label: 'Brokers',
      required: true,
      rule: described(addresses.schema, addresses, (given) =>
        typeof given === 'string' ? given.split(/[\s,]+/).filter(Boolean) : given,
      ),
      example: ['kafka.partner.example:9093'],
    },
    topic: {
      label: 'Topic',
      required: true,
      rule: matching(/^[\w.-]{1,249}$/, "a name of letters, digits, '.', '_' and '-'"),
      example: 'webhooks',
    },
    sasl: {
      label: 'Login',
      members: {
        mechanism: {
          label: 'Mechanism',
          required: true,
          rule: described(mechanism.schema, mechanism, (given) =>
            typeof given === 'string' ? given.toUpperCase() : given,
          ),
        },
        username: { label: 'User name', required: true, rule: name(1024) },
        password: { label: 'Password', required: true, rule: name(4096), secret: true },
      },
    },
    tls: { label: 'TLS', rule: flag, about: "Default: on, except in the operator's own networks." },
  },
  errors({ brokers, topic }, own) {
    const isOurs =
      topic.startsWith(own.topics.named('')) ||
      topic.startsWith('__') ||
      (own.isRead(topic) && brokers.some((broker) => own.brokers.includes(broker)));
    return isOurs ? [{ field: 'topic', message: `This name ${OURS}` }] : [];
  },
  servers: ({ brokers, tls }) => brokers.map((host) => ({ field: 'brokers', host, isSecure: tls })),
  address: ({ brokers, topic }) => `kafka://${brokers.join()}/${topic}`,
  connect,
});
