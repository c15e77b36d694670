import { createPublicKey, generateKeyPairSync, verify as verifyBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { verify } from '#client';
import { eventually } from '../harness/eventually.js';

/** As the Standard Webhooks specification says, with none of our code. */
export function isSignedBy(publicKey: string, { headers, body }) {
  const x = Buffer.from(publicKey.replace(/^whpk_/, ''), 'base64').toString('base64url');
  const key = createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' });
  const content = Buffer.from(`${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`);
  return headers['webhook-signature']
    .split(' ')
    .some(
      (one) => one.startsWith('v1a,') && verifyBytes(null, content, key, Buffer.from(one.slice(4), 'base64')),
    );
}

function passes(request, secret: string) {
  try {
    return verify({ ...request, secret }) !== undefined;
  } catch (error) {
    if (error.code !== 'bad_signature') throw error;
    return false;
  }
}

export function signingTests(newScene) {
  const rotate = (scene, body) => scene.tenant.ok('POST', `${scene.path}/rotate-secret`, body);
  const nextRequest = async (scene) => (await scene.deliver(), scene.receiver.requests.at(-1));

  test('ed25519 is verified with the public key, through a rotation', async () => {
    const scene = await (await newScene()).subscribe({ signature: 'ed25519' });
    const { publicKey: first, secret } = scene.subscription;
    const before = await nextRequest(scene);
    const { publicKey: second } = await rotate(scene, {});
    const during = await nextRequest(scene);

    expect((await scene.tenant.get(scene.path)).publicKey).toBe(second);
    for (const check of [isSignedBy, (key, request) => passes(request, key)])
      expect([
        check(first, before),
        check(second, before),
        check(first, during),
        check(second, during),
      ]).toEqual([true, false, true, true]);
    expect([passes({ ...before, body: '{}' }, first), passes(before, secret)]).toEqual([false, false]);
    expect((await scene.change({ signature: null })).publicKey).toBeNull();
    expect(passes(await nextRequest(scene), secret)).toBe(true);
  });

  test('a partner may bring the key that its receiver knows', async () => {
    const scene = await newScene();
    const { d, x } = generateKeyPairSync('ed25519').privateKey.export({ format: 'jwk' });
    const [seed, known] = [d, x].map((part) => Buffer.from(part, 'base64url'));
    const secret = scene.secret(`whsk_${Buffer.concat([seed, known]).toString('base64')}`);
    await scene.subscribe({ signature: 'ed25519', secret });
    expect(scene.subscription.publicKey).toBe(`whpk_${known.toString('base64')}`);
    expect(isSignedBy(scene.subscription.publicKey, await nextRequest(scene))).toBe(true);
    expect(await scene.refusalOf({ signature: 'ed25519', secret: secret.slice(0, 30) })).toContain(
      'not an ed25519 private key',
    );
    expect(await scene.refusalOf({ signature: 'ed25519', dialect: 'regen' })).toMatch(
      /^signature: The regen dialect/,
    );
  });

  test('no old secret outlasts the latest overlap, and at most five sign', async () => {
    const scene = await (await newScene()).subscribe();
    const secrets = [scene.subscription.secret];
    const rotateFor = async (...overlaps: string[]) => {
      for (const overlap of overlaps) secrets.push((await rotate(scene, { overlap })).secret);
    };
    const signers = async () => {
      const request = await nextRequest(scene);
      return secrets.flatMap((secret, n) => (passes(request, secret) ? n : []));
    };
    await rotateFor('1h', '0s');
    expect(await signers()).toEqual([2]);
    await rotateFor('1h', '300ms');
    await eventually(async () => expect(await signers()).toEqual([4]));
    await rotateFor('1h', '1h', '1h', '1h', '1h', '1h');
    expect(await signers()).toEqual([5, 6, 7, 8, 9, 10]);
  });
}
