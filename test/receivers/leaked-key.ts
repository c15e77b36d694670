import { expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { createAuthority } from '../harness/certificates.js';
import { eventually } from '../harness/eventually.js';
import { HookyardProcess, runHookyard } from '../harness/process.js';
import { servers } from '../harness/servers.js';
import { administer } from '../operations/servers.js';
import { isSignedBy } from './signing.js';
import { sealedValuesOf, Thief } from './thief.js';

const CURE = ['rotate-master-key', '--leaked'];
const placesOf = (finds) => [...new Set(finds.map(({ place }) => place))].sort();

/** The installation has the new key as its spare, so it reads what the cure writes, and makes tenants under the old. */
export function leakedKeyTests(hookyard, newScene) {
  const withKeys = (master, spare) => ({
    ...hookyard.env,
    HOOKYARD_LOG_LEVEL: 'info',
    HOOKYARD_MASTER_KEY: master,
    HOOKYARD_SPARE_MASTER_KEY: spare,
  });

  /** Starts a cure, and holds it once it has sealed the streams again, before it comes to the answers. */
  async function halfway(env, meanwhile) {
    const release = await hookyard.holdLock('LOCK TABLE subscriptions.answers');
    const cure = new HookyardProcess(CURE, env);
    try {
      const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'relation' AND query LIKE '%answer AS text%'`;
      await eventually(async () => expect(await hookyard.sql(waiting)).not.toEqual([]));
      await meanwhile(cure);
    } catch (error) {
      await cure.stop('SIGKILL');
      throw error;
    } finally {
      await release();
    }
    return { code: await cure.exited, output: cure.output };
  }

  /** One of each thing that is sealed. Gives a check that receivers and callers notice nothing. */
  async function storeSecrets() {
    const [hmac, pair, purged] = await Promise.all([newScene(), newScene(), newScene()]);
    const auth = { type: 'basic', username: 'u', password: 'a password' };
    await hmac.subscribe({ auth, headers: { 'X-Token': 'a token' } });
    await pair.subscribe({ signature: 'ed25519' });
    const rotate = (scene) =>
      scene.tenant.request('POST', `${scene.path}/rotate-secret`, {}, { 'idempotency-key': 'once' });
    const rotated = (await rotate(hmac)).body;
    const secrets = [hmac.subscription.secret, rotated.secret];
    secrets.push((await hmac.tenant.ok('POST', `${hmac.path}/rotate-secret`, {})).secret);
    const publicKeys = [pair.subscription.publicKey, (await rotate(pair)).body.publicKey];

    const { cert, key } = await (await createAuthority()).valid();
    const deleted = await hmac.tenant.subscribe('https://127.0.0.1:1/', {
      enabled: false,
      tls: { clientCertificate: cert, clientKey: key },
      auth: {
        type: 'oauth2',
        tokenUrl: 'https://127.0.0.1:1/token',
        clientId: 'c',
        clientSecret: 'a secret',
      },
    });
    await hmac.tenant.ok('DELETE', `/subscriptions/${deleted.id}`);
    // More than the cure reads at once.
    const idle = (_, n) => ({
      kind: 'subscription',
      tenant: pair.tenant.id,
      url: pair.receiver.url(`/${n}`),
      eventTypes: ['never'],
    });
    const lines = Array.from({ length: 260 }, idle).map((line) => JSON.stringify(line));
    expect(
      (await hookyard.admin.ok('POST', '/v1/import', lines.join('\n'))).lines.flatMap(({ errors }) => errors),
    ).toEqual([]);
    await rotate(await purged.subscribe());
    const purge = async () => {
      await hookyard.admin.ok('DELETE', `/v1/tenants/${purged.tenant.id}`);
      const state = `SELECT state FROM subscriptions.states WHERE kind = 'tenant' AND id = $1`;
      await eventually(async () =>
        expect(await hookyard.sql(state, [purged.tenant.id])).toEqual([{ state: null }]),
      );
    };

    let changes = 0;
    const expectUnchanged = async () => {
      // A change copies the sealed header into a new event, and works the public key out again.
      await hmac.change({ headers: { 'X-Token': '********', 'X-Count': String(++changes) } });
      expect((await pair.change({ name: String(changes) })).publicKey).toBe(publicKeys[1]);
      const once = { status: 'succeeded', attempts: [{}] };
      await Promise.all([hmac.deliver({}, once), pair.deliver({}, once)]);
      const { body, headers } = hmac.receiver.requests.at(-1);
      for (const secret of secrets) new Webhook(secret).verify(body, headers);
      expect(headers).toMatchObject({ 'x-token': 'a token', authorization: `Basic ${btoa('u:a password')}` });
      expect(publicKeys.filter((one) => isSignedBy(one, pair.receiver.requests.at(-1)))).toEqual(publicKeys);
    };
    const expectReplayed = async () => expect((await rotate(hmac)).body).toEqual(rotated);
    return { purge, expectUnchanged, expectReplayed };
  }

  test('is cured through a kill, under use, and then opens nothing that is stored', async () => {
    const { HOOKYARD_MASTER_KEY: leaked, HOOKYARD_SPARE_MASTER_KEY: fresh } = hookyard.env;
    const both = withKeys(fresh, leaked);
    const { purge, expectUnchanged, expectReplayed } = await storeSecrets();
    const thief = new Thief(leaked);
    const [before, oneKey, warned] = await Promise.all([
      sealedValuesOf(hookyard),
      runHookyard(CURE, withKeys(leaked, '')),
      runHookyard(['doctor'], both),
    ]);
    expect(thief.opens(before)).toEqual(before);
    const tables = ['answers', 'states', 'stream_events'].map((name) => `subscriptions.${name}`);
    expect(placesOf(before)).toEqual(['directory', ...tables]);
    expect(oneKey).toEqual({ code: 1, output: expect.stringContaining('needs two keys') });
    expect(warned.output).toMatch(/warn +The spare master key.* still opens .*--leaked/);
    await purge();

    const killed = await halfway(both, async (cure) => {
      await expectUnchanged();
      await cure.stop('SIGKILL');
    });
    expect(killed.code).toBeNull();
    await Promise.all([expectUnchanged(), expectReplayed()]);

    // This tenant is made under the leaked key, behind the cure's back.
    const overtaken = await halfway(both, async () => (await newScene()).subscribe());
    expect(overtaken).toEqual({ code: 1, output: expect.stringContaining("tenants' streams: 1,") });
    expect(overtaken.output).not.toContain('Cured');
    expect(thief.opens(await sealedValuesOf(hookyard))).not.toEqual([]);

    const cure = new HookyardProcess(CURE, both);
    await cure.printed(/Giving tenants/);
    while (cure.isRunning) await expectUnchanged();
    expect([await cure.exited, cure.output]).toEqual([0, expect.stringContaining('Cured')]);
    const after = await sealedValuesOf(hookyard);
    expect(thief.opens(after)).toEqual([]);
    expect(new Thief(fresh).opens(after)).toEqual(after);
    expect(placesOf(after)).toEqual(placesOf(before));
    const { resources } = await administer(servers.brokers, (admin) =>
      admin.describeConfigs({
        includeSynonyms: false,
        resources: [{ type: 2, name: `${hookyard.prefix}directory` }],
      }),
    );
    expect(
      Object.fromEntries(resources[0].configEntries.map((one) => [one.configName, one.configValue])),
    ).toMatchObject({ 'cleanup.policy': 'compact', 'min.compaction.lag.ms': '3600000' });

    // A process that has never had the old key, or the old records, on a projection from the rewritten streams.
    await hookyard.processes.at(-1).stop();
    const states = () =>
      hookyard.sql('SELECT * FROM subscriptions.states WHERE state IS NOT NULL ORDER BY kind, id');
    const opened = async () =>
      (await states()).map((row) => ({
        ...row,
        state: JSON.parse(row.state.replace(/\bv\d\.[\w-]{38,}/g, 'sealed')),
      }));
    const projection = await opened();
    const [rebuilt, calm] = await Promise.all([
      runHookyard(['rebuild'], withKeys(fresh, '')),
      runHookyard(['doctor'], both),
    ]);
    expect([rebuilt.code, await opened()]).toEqual([0, projection]);
    expect(calm.output).toMatch(/ok +Nothing .* opens with the spare master key/);
    await hookyard.serve([], withKeys(fresh, ''));
    await Promise.all([expectUnchanged(), expectReplayed()]);
  }, 180_000);
}
