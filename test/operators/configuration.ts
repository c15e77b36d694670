import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { runHookyard } from '../harness/process.js';
import { operator, refusalOf } from './scene.js';

const TOKEN = 't0ken-from-the-environment';

export function configurationTests(hookyard, newReceiver) {
  const root = mkdtempSync(join(tmpdir(), 'hookyard-files-'));
  afterAll(() => rmSync(root, { recursive: true }));
  function folder(files: Record<string, string | Buffer>) {
    const path = mkdtempSync(join(root, 'config-'));
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(path, name)), { recursive: true });
      writeFileSync(join(path, name), text);
    }
    return path;
  }
  const run = (...args) =>
    runHookyard(args, { ...hookyard.env, PARTNER_TOKEN: TOKEN, SIGNING_SECRET: `whsec_${'A'.repeat(32)}` });
  const position = async () =>
    (await hookyard.sql('SELECT max(position) FROM subscriptions.stream_events'))[0].max;

  const files = {
    'tenants.yaml': '- {kind: tenant, id: acme, name: Acme, dialect: acme}\n- {kind: tenant, id: 1042}\n',
    'dialects/acme.yml':
      'kind: dialect\nname: acme\nextends: standard\nheaders:\n  X-Token: ${PARTNER_TOKEN}\n',
    'catalog.json': Buffer.from(
      '\ufeff[{"kind": "eventType", "name": "order.shipped", "description": "Costs $${PRICE}"}]',
      'utf16le',
    ),
    '.github/workflow.yml': 'on: push',
    'README.md': '# Webhooks',
  };

  test('apply makes the installation match, and a second time changes nothing', async () => {
    const [topic, receiver] = [`${hookyard.prefix}orders`, await newReceiver()];
    await hookyard.kafka.ensureTopics([{ name: topic, partitions: 1, config: {} }]);
    const more = [
      { kind: 'source', topic, map: { type: 'order.shipped', tenant: 'acme', data: '{value}' } },
      {
        kind: 'subscription',
        tenant: 'acme',
        externalId: 'erp',
        url: receiver.url(),
        eventTypes: ['*'],
        secret: '${SIGNING_SECRET}',
        headers: { 'X-Key': '${PARTNER_TOKEN}' },
      },
      { kind: 'key', tenant: 'acme', key: '${PARTNER_TOKEN}', permissions: ['view'] },
    ];
    const path = folder({ ...files, 'more.jsonl': more.map((line) => JSON.stringify(line)).join('\n') });
    const before = await position();
    expect(await run('diff', path)).toMatchObject({
      code: 1,
      output: expect.stringMatching(/\+ dialect acme\n\+ eventType order.shipped\n\+ tenant acme/),
    });
    expect(await position()).toBe(before);
    expect(await run('apply', path)).toMatchObject({
      code: 0,
      output: expect.stringContaining('Applied 7 changes'),
    });
    expect(await hookyard.admin.get('/v1/dialects/acme')).toMatchObject({ headers: { 'X-Token': TOKEN } });
    expect(await hookyard.admin.get('/v1/event-types/order.shipped')).toMatchObject({
      description: 'Costs ${PRICE}',
    });

    const after = await position();
    for (const command of ['apply', 'diff'])
      expect(await run(command, path)).toMatchObject({
        code: 0,
        output: expect.stringContaining('matches the files'),
      });
    expect(await position()).toBe(after);

    await hookyard.admin.ok('PUT', '/v1/tenants/acme', { name: 'By hand', retention: '7d' });
    const [{ id }] = (await hookyard.admin.get('/v1/tenants/acme/subscriptions')).data;
    await hookyard.admin.ok('PATCH', `/v1/tenants/acme/subscriptions/${id}`, { timeout: '3s' });
    const { code, output } = await run('diff', path);
    expect([code, output.split('\n').filter((line) => line.startsWith('~'))]).toEqual([
      1,
      ['~ tenant acme: name, retention', `~ subscription acme/${id} (erp): timeout`],
    ]);
    await run('apply', path);
    expect(await hookyard.admin.get('/v1/tenants/acme')).toMatchObject({ name: 'Acme', retention: null });
  });

  test.each([
    ['kind: tenant\nid: b\ndialect: ${PARTNER_TOKEN}', /z.yaml, entry 1, dialect: .*\$\{PARTNER_TOKEN\}/],
    ['kind: tenant\nid: b\nnmae: B', /z.yaml, entry 1, nmae: /],
    ['kind: tenant\nid: good', /z.yaml, entry 1, id: Is the same as in an earlier entry/],
    ['kind: eventType\nname: b\nschema: {type: string}\nexample: 1', /z.yaml, entry 1, example/],
    ['tenants: []', /z.yaml, entry 1, kind: Must be one of/],
    ['kind: tenant\nid: ${UNSET}', /z.yaml needs the variable UNSET/],
    ['kind: [', /z.yaml: It cannot be read/],
  ])('with the bad entry %j nothing changes', async (bad, message) => {
    const before = await position();
    const { code, output } = await run(
      'apply',
      folder({ 'a.yaml': 'kind: tenant\nid: good', 'z.yaml': bad }),
    );
    expect([code, output, await position()]).toEqual([2, expect.stringMatching(message), before]);
    expect(output).not.toContain(TOKEN);
  });

  test('pruning names what it removes, of the kinds in the files only, and stops if that has changed', async () => {
    await hookyard.admin.ok('PUT', '/v1/event-types/old.type', {});
    const path = folder({ 'catalog.json': files['catalog.json'] });
    expect(await run('diff', path)).toMatchObject({
      code: 0,
      output: expect.stringContaining('? eventType old.type'),
    });
    expect(await run('diff', path, '--prune')).toMatchObject({ code: 1 });
    expect(await run('apply', path, '--prune')).toMatchObject({
      code: 0,
      output: '- eventType old.type\nApplied 1 change.\n',
    });
    expect((await hookyard.admin.get('/v1/event-types')).data).toHaveLength(1);
    await hookyard.admin.get('/v1/dialects/acme');

    const [apply, tenants] = [
      (query, entries) => hookyard.admin.request('POST', `/v1/configuration?prune=true${query}`, entries),
      [{ kind: 'tenant', id: '1042' }],
    ];
    const { removals } = (await apply('&dryRun=true', tenants)).body;
    await hookyard.tenant();
    const before = await position();
    expect(refusalOf(await apply(`&removals=${removals}`, tenants))).toBe('409 removals_changed');
    expect(refusalOf(await apply('', [{ kind: 'dialect', name: 'new', extends: 'standard' }]))).toBe(
      '409 dialect_in_use',
    );
    expect(await position()).toBe(before);
    expect(
      (await apply('', [...tenants, { kind: 'dialect', name: 'new', extends: 'standard' }])).status,
    ).toBe(200);
    expect((await hookyard.admin.get('/v1/tenants')).data).toMatchObject([{ id: '1042' }]);
  });

  test('a deploy job needs admin for what lets someone in', async () => {
    const job = await operator(hookyard, ['configure']);
    const key = { kind: 'operatorKey', name: 'Mine', permissions: ['admin'], key: 'k'.repeat(40) };
    expect(refusalOf(await job.request('POST', '/v1/configuration', [key]))).toBe('403 permission_missing');
  });
}
