import { randomBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { Topics } from '#kafka';
import { readSettings } from '#settings';
import { OPERATIONS } from '../api/spec.js';
import { Api } from '../harness/api.js';
import { createAuthority } from '../harness/certificates.js';
import { eventually } from '../harness/eventually.js';
import { uniqueName } from '../harness/servers.js';

/** Every way to fill in a path's parameters. */
function pathsOf(template: string, values: Record<string, string[]>): string[] {
  const [whole, name] = /\{(\w+)\}/.exec(template) ?? [];
  if (!whole) return [template];
  return (values[name] ?? ['none']).flatMap((value) =>
    pathsOf(template.replace(whole, encodeURIComponent(value)), values),
  );
}

export function markerTest(hookyard, newScene, newReceiver, mailServer) {
  test('in each write-only field and in URLs is echoed, and reaches no viewer, mail, topic or log', async () => {
    const markers: Record<string, string> = {};
    const mark = (name: string, text = `M${randomBytes(15).toString('hex')}`) => (markers[name] = text);
    const address = `${uniqueName('ops')}@partner.example`;
    const { tenant, receiver } = await newScene({ alertEmails: [address] });
    await mailServer.confirm(address);
    const [watcher, tokens, authority] = [await newReceiver(), await newReceiver(), await createAuthority()];
    const [secure, client] = [await newReceiver({ tls: await authority.valid() }), await authority.valid()];
    mark('client key', client.key.split('\n')[2]);

    const echo = ({ path, headers, body }) => {
      const basic = Buffer.from(headers.authorization?.split(' ')[1] ?? '', 'base64').toString();
      return JSON.stringify({ path, query: decodeURIComponent(path), basic, headers, body: body.toString() });
    };
    for (const one of [receiver, secure])
      one.reply((request) => ({
        status: request.path.includes('moved') ? 302 : 500,
        headers: { location: request.path },
        body: echo(request),
      }));
    mark('access token');
    tokens.reply((request) => ({
      status: request.path.includes('refusing') ? 401 : 200,
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(
        request.path.includes('refusing')
          ? { error: 'invalid_client', error_description: echo(request) }
          : { access_token: markers['access token'], token_type: 'Bearer' },
      ),
    }));

    const types = ['created', 'updated', 'unhealthy', 'disabled'].map((name) => `webhook.endpoint_${name}`);
    await tenant.subscribe(watcher.url(), { eventTypes: [...types, 'webhook.delivery_dead'] });
    const urlOf = (name, at = receiver) =>
      at.url(`/${name}/${mark(`${name} path`)}?token=${mark(`${name} query`)}`);
    const oauth2 = (name) => ({
      auth: {
        type: 'oauth2',
        tokenUrl: urlOf(`token-${name}`, tokens),
        clientId: 'shop',
        clientSecret: mark(`${name} client secret`),
      },
    });
    const script = (body) => ({ transform: `function handler(webhook) { ${body}; return webhook; }` });
    const kinds = {
      basic: { auth: { type: 'basic', username: 'shop', password: mark('password') } },
      moved: {},
      oauth2: oauth2('granting'),
      refused: oauth2('refusing'),
      tls: { tls: { ca: authority.ca, clientCertificate: client.cert, clientKey: client.key } },
      throwing: script('throw new Error(webhook.url)'),
      reshaped: script(
        `webhook.payload.url = webhook.url; webhook.headers = { 'X-Url': webhook.url }; webhook.url += '&a'`,
      ),
      handshake: { dialect: 'event-grid' },
    };
    const subscriptions = [];
    for (const [name, fields] of Object.entries(kinds)) {
      const subscription = await tenant.subscribe(urlOf(name, name === 'tls' ? secure : receiver), {
        secret: `whsec_${mark(`${name} secret`, randomBytes(24).toString('base64'))}`,
        headers: { 'X-Api-Key': mark(`${name} header`) },
        retry: { schedule: ['10ms'], maxAttempts: 6 },
        disableAfter: { failures: 6, duration: '0s' },
        ...fields,
      });
      const rotated = await tenant.ok('POST', `/subscriptions/${subscription.id}/rotate-secret`, {});
      mark(`${name} new secret`, rotated.secret.slice('whsec_'.length));
      await tenant.change(subscription, { headers: { 'X-Api-Key': mark(`${name} new header`) } });
      subscriptions.push(subscription);
    }
    const [event] = await tenant.publish({ key: 'k' });
    const failing = subscriptions.length - 1;
    await watcher.waitFor(failing, ({ json }) => json.type === 'webhook.delivery_dead');
    await tenant.until(`/subscriptions/${subscriptions.at(-1).id}`, {
      verificationError: expect.any(String),
    });
    for (const { id } of subscriptions) await tenant.request('POST', `/subscriptions/${id}/test`, {});
    await eventually(() =>
      expect(mailServer.mails.filter(({ text }) => text.includes('disabled')).length).toBeGreaterThan(0),
    );
    await hookyard.records('dead-letter', failing, tenant.id);

    const deliveries = (await tenant.get(`/deliveries?eventId=${event}`)).data;
    const attempts = await Promise.all(
      deliveries.map(async ({ id }) => (await tenant.get(`/deliveries/${id}`)).attempts[0].id),
    );
    const ids = subscriptions.map(({ id }) => id);
    const events = (await tenant.get('/events?limit=1000')).data.map(({ id }) => id);
    const values = {
      ...{
        tenant: [tenant.id],
        app: [tenant.id],
        subscriptionId: ids,
        endpoint: ids,
        message: [event],
        attempt: attempts,
      },
      id: [
        ...ids,
        ...subscriptions.map(({ number }) => number),
        ...events,
        ...deliveries.map(({ id }) => id),
      ],
    };
    const shown: Record<string, string> = {};
    const viewer = new Api(hookyard.origin, (await tenant.withKey(hookyard.admin, 'view')).key);
    const unanswered = [];
    for (const route of Object.keys(OPERATIONS).filter((route) => route.startsWith('GET '))) {
      const answers = await Promise.all(
        pathsOf(route.slice(4), values).map((path) => viewer.request('GET', path)),
      );
      shown[route] = answers.map(({ text }) => text).join();
      if (answers.every(({ status }) => status >= 300 && status !== 403)) unanswered.push(route);
    }
    // These hold nothing of a subscription's. Any other must have answered, or it was not looked at.
    expect(unanswered.filter((route) => !/\{(name|token)\}|\/(jobs|replays)\/\{id\}/.test(route))).toEqual(
      [],
    );
    const topics = new Topics(readSettings(hookyard.env))
      .specs()
      .map(({ name }) => name.slice(hookyard.prefix.length));
    for (const topic of topics) {
      const records = await hookyard.records(topic, 0);
      shown[topic] = records
        .flatMap(({ key, value, headers }) => [key, value, ...Object.values(headers)])
        .join();
    }
    Object.assign(shown, {
      mail: JSON.stringify(mailServer.mails),
      'system events': watcher.requests.map(({ body }) => body).join(),
      export: JSON.stringify(await hookyard.admin.get('/v1/export')),
      log: hookyard.output,
    });

    const sent = [receiver, secure, tokens].flatMap(({ requests }) => requests.map(echo)).join();
    for (const name of [
      'password',
      'access token',
      'refusing client secret',
      'basic query',
      'tls new header',
      'handshake path',
    ])
      expect([name, sent.includes(markers[name])]).toEqual([name, true]);
    expect(shown['GET /v1/tenants/{tenant}/deliveries/{id}']).toContain('x-api-key');
    const leaks = Object.entries(markers).flatMap(([name, marker]) =>
      Object.keys(shown).flatMap((place) =>
        shown[place].toLowerCase().includes(marker.toLowerCase()) ? `${name} in ${place}` : [],
      ),
    );
    expect(leaks).toEqual([]);
  });
}
