import { sign } from 'node:crypto';
import type { Signature } from './dialect.js';
import { Hmac } from './hmac.js';
import { HEADER_PLACEHOLDERS, type Request } from './placeholders.js';
import { signingKey } from './secrets.js';
import { compileTemplate, splitTemplate } from './template.js';

/** A request is never left unsigned for want of a value, so here a missing one is empty. */
function text(template: string): (request: Request) => string {
  const read = compileTemplate(template, HEADER_PLACEHOLDERS, '');
  return (request) => read(request)!;
}

/** Gives the signature header's value, for an attempt that has at least one secret. */
export function compileSigner(signature: Signature): (body: Buffer, request: Request) => string {
  const { algorithm, encoding, separator } = signature;
  const [beforeBody, afterBody] = splitTemplate(signature.content, '{body}').map(text);
  const [beforeDigest, afterDigest] = splitTemplate(signature.format, '{signature}').map(text);
  const prefix = text(signature.prefix);
  const keysBySecrets = new WeakMap<readonly string[], Hmac[]>();

  function keysOf({ secrets, subscription }: Request['attempt']): Hmac[] {
    let keys = keysBySecrets.get(secrets);
    if (!keys) {
      const signing = separator === null ? secrets.slice(0, 1) : secrets;
      keysBySecrets.set(
        secrets,
        (keys = signing.map(
          (secret) => new Hmac(algorithm, signingKey(secret, signature.key, subscription.imported)),
        )),
      );
    }
    return keys;
  }

  return (body, request) => {
    const head = beforeBody!(request);
    const tail = afterBody!(request);
    let value = prefix(request);
    const { privateKeys } = request.attempt;
    if (privateKeys) {
      const content = Buffer.concat([Buffer.from(head), body, Buffer.from(tail)]);
      const keys = separator === null ? privateKeys.slice(0, 1) : privateKeys;
      return value + keys.map((key) => `v1a,${sign(null, content, key).toString('base64')}`).join(separator!);
    }
    let joint = '';
    for (const key of keysOf(request.attempt)) {
      value += joint + beforeDigest!(request) + key.of(head, body, tail, encoding) + afterDigest!(request);
      joint = separator ?? '';
    }
    return value;
  };
}
