import { expect, test } from '@jest/globals';
import { framed } from '../harness/registry.js';
import { uniqueName } from '../harness/servers.js';
import { runCommand } from './scene.js';

export function redriveTests(newScene) {
  test('after the map is mended delivers the whole originals, in order and once', async () => {
    const scene = await newScene();
    await scene.addSource({ map: { type: '{header.typo}' } });
    const values = [{ n: 0, text: 'a'.repeat(100_000) }, { n: 1 }, { n: 2, skip: true }, 'not JSON'];
    await scene.produce(...values.map((value) => ({ key: 'k', value, headers: { type: 'order.paid' } })));
    const [first] = await scene.rejections(4);
    const [{ timestamp }] = await scene.hookyard.records(scene.name, 4);
    expect(first).toMatchObject({ tenant: scene.tenant.id, origin: `${scene.topic}/0/0`, redrivenAt: null });
    expect((await scene.hookyard.admin.get(scene.path)).latestRejection.code).toBe('invalid_json');

    await scene.put({ map: { type: '{header.type}' }, filter: { skip: { $exists: false } } });
    expect(await scene.redrive({ topic: scene.topic })).toMatchObject({
      redriven: 2,
      skipped: 1,
      rejected: 1,
      gone: 0,
    });
    expect(await scene.redrive({ topic: scene.topic })).toMatchObject({
      redriven: 0,
      skipped: 1,
      rejected: 1,
    });
    // As if the process had died before it recorded the page.
    await scene.hookyard.sql('UPDATE delivery.rejections SET redriven_at = NULL WHERE id = $1', [first.id]);
    expect(await scene.redrive({ ids: [first.id] })).toMatchObject({ redriven: 1, rejected: 0 });
    await scene.tenant.publish({ key: 'k', data: { n: 9 } });
    const bodies = await scene.bodies(3);
    expect(bodies.map(({ data }) => data)).toEqual([values[0], values[1], { n: 9 }]);
    expect(bodies[0].timestamp).toBe(new Date(timestamp).toISOString());
    const left = (await scene.rejections(4)).filter(({ redrivenAt }) => !redrivenAt);
    expect(left.map(({ reason }) => reason.startsWith('A redrive skipped it'))).toEqual([true, false]);
  });

  test('takes only the tenant, code and period that it is given', async () => {
    const scene = await newScene();
    const { hookyard, receiver } = scene;
    const [ours, theirs] = [uniqueName('late'), uniqueName('late')];
    await hookyard.produce([ours, theirs].map((tenant) => ({ value: { type: 'a', tenant, data: tenant } })));
    await scene.rejections(1, `tenant=${theirs}`);
    await scene.rejections(1, `tenant=${ours}`);
    for (const id of [ours, theirs]) await (await hookyard.tenant({}, id)).subscribe(receiver.url());
    for (const narrower of [{ code: 'invalid_json' }, { since: new Date(Date.now() + 1000).toISOString() }])
      expect(await scene.redrive({ tenant: ours, ...narrower })).toMatchObject({ redriven: 0, rejected: 0 });
    const { output } = await runCommand(
      hookyard,
      'rejected',
      'redrive',
      '--tenant',
      ours,
      '--code',
      'tenant_not_found',
    );
    expect(output).toContain('completed: 1 redriven');
    expect((await receiver.waitFor(1))[0].json.data).toBe(ours);
    expect((await scene.rejections(1, `tenant=${theirs}`))[0].redrivenAt).toBeNull();
  });

  test('mends ids that a map made the same', async () => {
    const scene = await newScene();
    await scene.addSource({ map: { id: '{value.order}' } });
    await scene.produce(...[1, 2].map((step) => ({ key: 'k', value: { order: 'o', step } })));
    expect(await scene.rejections(1)).toMatchObject([{ code: 'event_id_conflict' }]);
    expect(await scene.redrive({ topic: scene.topic })).toMatchObject({ redriven: 0, rejected: 1 });
    await scene.put({ map: { id: '{value.order}-{value.step}' } });
    expect(await scene.redrive({ topic: scene.topic })).toMatchObject({ redriven: 1 });
    expect(await scene.bodies(2)).toMatchObject([{ id: 'o' }, { id: 'o-2', data: { order: 'o', step: 2 } }]);
  });

  test('waits for the registry, and gives what still fails its new reason', async () => {
    const scene = await newScene();
    const { registry, hookyard } = scene;
    await scene.addSource();
    const id = registry.add('before', { schema: '"null"' }) + 1;
    await scene.produce({ value: framed(id, [2, 0x61]) }, { value: framed(id, [8]) });
    expect(await scene.rejections(2)).toMatchObject([{ code: 'unknown_schema' }, { code: 'unknown_schema' }]);
    registry.add('late', { schema: '"string"' });
    registry.failure = 500;
    const job = await hookyard.admin.ok('POST', '/v1/rejected-events/redrive', { topic: scene.topic });
    const path = `/v1/rejected-events/redrives/${job.id}`;
    await scene
      .until(path, { status: 'running', problem: expect.stringContaining('answered 500') })
      .finally(() => (registry.failure = undefined));
    await scene.until(path, { status: 'completed', problem: null, redriven: 1, rejected: 1 });
    expect([await scene.data(1), (await scene.rejections(2))[1].code]).toEqual([['"a"'], 'invalid_avro']);
  });
}
