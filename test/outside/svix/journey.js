// A journey with the newest version of Svix's TypeScript client. `run.sh` starts it.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { on, once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageInRaw, Svix, Webhook } from 'svix';

const server = createServer(async (request, response) => {
  server.emit('webhook', await text(request), request.headers);
  response.writeHead(204).end();
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const arrivals = on(server, 'webhook', { signal: AbortSignal.timeout(60_000) });
const next = async () => (await arrivals.next()).value;
const ids = ({ data }) => data.map(({ id }) => id);

const svix = new Svix(process.env.HOOKYARD_API_KEY, { serverUrl: process.env.HOOKYARD_URL });
const { application, endpoint, eventType: types, message, messageAttempt, authentication } = svix;
const [app, eventType, since] = [
  `ts-${randomUUID()}`,
  `paid.${randomUUID()}`,
  new Date(Date.now() - 3_600_000),
];

await types.create({ name: eventType, description: 'Paid' });
assert.equal((await types.patch(eventType, { description: 'Settled' })).description, 'Settled');
const made = await application.create({ name: 'TypeScript', uid: app });
assert.equal((await application.getOrCreate({ name: 'Other', uid: app })).id, made.id);
const url = `http://127.0.0.1:${server.address().port}/`;
const { id } = await endpoint.create(app, { url, eventTypes: [eventType] });
assert.deepEqual(ids(await endpoint.list(app)), [id]);
assert.equal((await endpoint.upsert(app, id, { url, description: 'Main' })).description, 'Main');
await endpoint.setHeaders(app, id, { headers: { 'X-A': '1' } });
assert.deepEqual((await endpoint.getHeaders(app, id)).headers, { 'X-A': '1' });
await endpoint.rotateSecret(app, id, {});

const sent = await message.create(app, { eventType, eventId: 'one', payload: { total: 12 } });
const [body, headers] = await next();
new Webhook((await endpoint.getSecret(app, id)).key).verify(body, headers);
await assert.rejects(message.create(app, { eventType, eventId: 'one', payload: {} }), { code: 409 });
let attempts;
for (let tries = 0; tries < 300 && !attempts?.length; tries++, await sleep(100))
  attempts = (await messageAttempt.listByMsg(app, 'one')).data;
assert.equal((await messageAttempt.get(app, sent.id, attempts[0].id)).responseStatusCode, 204);
assert.deepEqual((await message.get(app, 'one', { withContent: true })).payload, { total: 12 });
assert.deepEqual(ids(await messageAttempt.listAttemptedMessages(app, id)), [sent.id]);
assert.deepEqual(ids(await messageAttempt.listAttemptedDestinations(app, sent.id)), [id]);
await messageAttempt.resend(app, sent.id, id);
assert.equal((await next())[1]['svix-id'], sent.id);

const raw = await message.create(app, { ...messageInRaw(eventType, 'a,b', 'text/csv'), tags: ['raw'] });
assert.equal((await next())[0], 'a,b');
assert.deepEqual(ids(await message.list(app, { tag: 'raw' })), [raw.id]);
await message.expungeContent(app, raw.id);

const code = 'function handler(webhook) { webhook.payload = webhook.env; return webhook; }';
await endpoint.transformation.patch(app, id, { code, enabled: true, variables: { A: '1' } });
await endpoint.sendExample(app, id, { eventType });
assert.equal((await next())[0], '{"A":"1"}');
assert.ok((await endpoint.getStats(app, id, { since, until: new Date() })).success > 0);
await endpoint.replayMissing(app, id, { since });
await endpoint.recover(app, id, { since });

const { token } = await authentication.appPortalAccess(app, { sessionId: 'ann' });
await authentication.expireAll(app, { sessionIds: ['ann'] });
await assert.rejects(new Svix(token, { serverUrl: process.env.HOOKYARD_URL }).endpoint.list(app), {
  code: 401,
});
await application.delete(app);
await types.delete(eventType, { expunge: true });
await arrivals.return();
server.close();
console.log('The TypeScript client passed.');
