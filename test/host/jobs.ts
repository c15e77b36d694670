import { expect, test } from '@jest/globals';

export function jobTests(hookyard, receiving) {
  test.each([
    [
      "an event's row",
      'event_log',
      (tenant) => `tenant <> '${tenant}' OR id <> 'stuck' OR octet_length(data) > 0`,
    ],
    ['its own last step', 'jobs', (tenant) => `tenant <> '${tenant}' OR status <> 'completed' OR events = 2`],
  ])('an erasure that %s refuses fails with the cause, and the next goes on', async (_, table, check) => {
    const [tenant, receiver] = [await hookyard.tenant(), await receiving()];
    await tenant.subscribe(receiver.url());
    await tenant.publish({ id: 'stuck', key: 'ann' }, { key: 'bob' }, { key: 'bob' });
    await receiver.waitFor(3);
    await hookyard.sql(`ALTER TABLE delivery.${table} ADD CONSTRAINT legal_hold CHECK (${check(tenant.id)})`);
    const eraser = await tenant.withKey(hookyard.admin, 'erase');
    const erase = async (key) => (await eraser.ok('POST', '/erasures', { key })).id;
    const [stuck, next] = [await erase('ann'), await erase('bob')];

    await eraser.until(`/erasures/${stuck}`, {
      status: 'failed',
      error: expect.stringContaining('"legal_hold"'),
    });
    await eraser.until(`/erasures/${next}`, { status: 'completed', events: 2 });
  });
}
