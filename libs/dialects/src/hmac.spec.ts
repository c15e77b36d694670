import { createHmac } from 'node:crypto';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Hmac } from './hmac.js';

test("every signature is OpenSSL's, for keys and messages on both sides of each size limit", () => {
  const text = fc.string({ unit: 'binary' });
  const size = fc.oneof(fc.nat(300), fc.integer({ min: 16_150, max: 16_400 }));
  const message = fc.tuple(text, size, text, fc.constantFrom('hex', 'base64', 'base64url'));
  fc.assert(
    fc.property(
      fc.constantFrom('sha1', 'sha256', 'sha384', 'sha512'),
      fc.uint8Array({ maxLength: 200, size: 'max' }),
      fc.array(message, { minLength: 2, maxLength: 4 }),
      (algorithm, key, messages) => {
        const hmac = new Hmac(algorithm, Buffer.from(key));
        for (const [head, bytes, tail, encoding] of messages) {
          const body = Buffer.alloc(bytes, `é${bytes}`);
          expect(hmac.of(head, body, tail, encoding)).toBe(
            createHmac(algorithm, key).update(head).update(body).update(tail).digest(encoding),
          );
        }
      },
    ),
    { seed: 1, numRuns: 500 },
  );
});
