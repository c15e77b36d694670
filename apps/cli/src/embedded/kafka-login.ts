import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { chmod, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SetupError } from '#values';
import type { KafkaNode, Properties } from './kafka-properties.js';
import { writeOwnersFile } from './owners-file.js';

export interface KafkaLogin {
  username: string;
  password: string;
}

const USER = 'hookyard';

/** Nothing that Kafka stores depends on the password, so a missing one is simply made. */
export async function loginIn(home: string): Promise<KafkaLogin> {
  const path = join(home, 'password');
  if (!existsSync(path)) await writeOwnersFile(path, randomBytes(24).toString('hex'));
  // A restore from a backup may have widened it.
  await chmod(path, 0o600);
  const password = (await readFile(path, 'utf8')).trim();
  if (/^[!-~]+$/.test(password) && !/["\\]/.test(password)) return { username: USER, password };
  throw new SetupError(
    `${path} must hold a password in ASCII, with no space, double quote or backslash. Mend it, or remove it to get a new one.`,
  );
}

/** Closes both listeners: the controller's takes requests that change topics and settings too. */
export function loginProperties(
  node: KafkaNode,
  port: number,
  { username, password }: KafkaLogin,
): Properties {
  const listener = `SASL_PLAINTEXT://127.0.0.1:${port}`;
  // The node's own login as a client, and then the users that it lets in.
  const jaas = `org.apache.kafka.common.security.plain.PlainLoginModule required username="${username}" password="${password}" user_${username}="${password}";`;
  return {
    listeners: `${listener},CONTROLLER://127.0.0.1:${node.controllerPorts[node.id - 1]}`,
    'advertised.listeners': listener,
    'listener.security.protocol.map': 'SASL_PLAINTEXT:SASL_PLAINTEXT,CONTROLLER:SASL_PLAINTEXT',
    'inter.broker.listener.name': 'SASL_PLAINTEXT',
    'sasl.enabled.mechanisms': 'PLAIN',
    'sasl.mechanism.inter.broker.protocol': 'PLAIN',
    'sasl.mechanism.controller.protocol': 'PLAIN',
    'listener.name.sasl_plaintext.plain.sasl.jaas.config': jaas,
    'listener.name.controller.plain.sasl.jaas.config': jaas,
  };
}
