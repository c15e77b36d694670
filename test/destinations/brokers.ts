import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { uniqueName } from '../harness/servers.js';
import { KAFKA_LOGIN, LARGEST } from './kinds.js';

const refusal = (field: string, pattern: RegExp) => ({
  status: 400,
  body: { errors: [{ field, message: expect.stringMatching(pattern) }] },
});

async function exported(hookyard, { id }, secrets: boolean, cursor = '') {
  const { data, nextCursor } = await hookyard.admin.get(`/v1/export?secrets=${secrets}&cursor=${cursor}`);
  return data.find((line) => line.id === id) ?? exported(hookyard, { id }, secrets, nextCursor);
}

/** A loopback server that does this with each connection. */
async function listening(onSocket, host = '127.0.0.1', port = 0) {
  const sockets = [];
  const server = createServer(
    (socket) => (sockets.push(socket.on('error', () => undefined)), onSocket(socket)),
  );
  await once(server.listen(port, host), 'listening');
  return {
    sockets,
    port: server.address().port,
    close: () => (server.close(), sockets.forEach((socket) => socket.destroy())),
  };
}

/** What holds for each kind that Hookyard connects to. */
export function connectingTests(type: string, hookyard, newScene, dns) {
  test('a wrong credential has its own words, and the right one is never shown, sent elsewhere or stored in the clear', async () => {
    const { tenant, place, subscription, path, test } = await newScene(type);
    await tenant.change(subscription, { destination: { ...place.destination, ...place.wrong } });
    expect(await test()).toMatchObject({
      ok: false,
      error: expect.stringMatching(/refused the credentials.* Check/),
    });

    await tenant.change(subscription, { destination: place.destination });
    const { destination } = await tenant.get(path);
    await tenant.change(subscription, { destination, name: 'sent back' });
    expect(await test()).toMatchObject({ ok: true });
    const moved = {
      ...destination,
      ...place.at('localhost'),
      ...(type === 'rabbitmq' && { url: 'amqp://partner@localhost' }),
    };
    expect(await tenant.request('PATCH', path, { destination: moved })).toMatchObject(
      refusal(expect.stringMatching(/password|secretAccessKey/), /no stored value/),
    );

    const shown = [
      await tenant.get(path),
      await tenant.get(`${path}/history`),
      await exported(hookyard, subscription, false),
      await hookyard.sql('SELECT data FROM subscriptions.stream_events WHERE id = $1', [subscription.id]),
      (await hookyard.records('directory', 1, subscription.id)).map(({ value }) => String(value)),
      hookyard.output,
    ];
    for (const spelling of [place.secret, encodeURIComponent(place.secret)])
      expect(JSON.stringify(shown)).not.toContain(spelling);
    expect(JSON.stringify(await exported(hookyard, subscription, true))).toContain(place.secret);
    expect(
      (await hookyard.admin.get(`/v1/subscriptions?host=127.0.0.1:${place.proxy.port}&tenant=${tenant.id}`))
        .data,
    ).toHaveLength(1);
  });

  test('the address guard refuses it when it is saved, and when its name has changed since', async () => {
    const { tenant, place, subscription, path, test } = await newScene(type);
    const elsewhere = await listening(() => undefined, '127.0.0.2', place.proxy.port);
    const name = `${uniqueName('host').replace('_', '-')}.test`;
    const at = (host) => ({ destination: { ...place.destination, ...place.at(host) } });
    expect(await tenant.request('PATCH', path, at('127.0.0.2'))).toMatchObject(
      refusal(expect.stringMatching(/^destination\./), /loopback.*HOOKYARD_ALLOWED_NETWORKS/),
    );
    dns.answer(name, ['127.0.0.1']);
    await tenant.change(subscription, at(name));
    dns.answer(name, ['127.0.0.2']);
    await eventually(async () => {
      // A new version of it gets a new connection.
      await tenant.change(subscription, { name: uniqueName('again') });
      expect(await test()).toMatchObject({
        ok: false,
        error: expect.stringMatching(/resolves to a loopback/),
      });
    });
    elsewhere.close();
    expect(elsewhere.sockets).toEqual([]);
  });

  if (type === 's3') return;
  test('a message that is too large has its own words, and costs those beside it nothing', async () => {
    const { tenant } = await newScene(type, { retry: { maxAttempts: 1 } });
    const [large, ...others] = await tenant.publish({ data: { text: 'x'.repeat(2 * LARGEST) } }, {}, {}, {});
    await tenant.deliveryOf(large, {
      status: 'dead',
      lastError: expect.stringMatching(/too large.* Raise its /),
    });
    for (const id of others) await tenant.deliveryOf(id, { status: 'succeeded' });
  });
}

export function particularTests(hookyard, newScene, servers, newReceiver) {
  const tried = async (destination: object, fields = {}) => {
    const tenant = await hookyard.tenant();
    const { id } = await tenant.ok('POST', '/subscriptions', { destination, eventTypes: ['*'], ...fields });
    return tenant.ok('POST', `/subscriptions/${id}/test`);
  };
  const failure = (pattern: RegExp) => ({ ok: false, error: expect.stringMatching(pattern) });

  test('Kafka: a broker that the cluster advertises passes the guard too', async () => {
    const { place } = await newScene('kafka');
    const { astray } = servers.kafka;
    const elsewhere = await listening(() => undefined, '127.0.0.2', astray);
    const result = await tried({
      type: 'kafka',
      brokers: `127.0.0.1:${astray}`,
      topic: place.destination.topic,
    });
    elsewhere.close();
    expect([result, elsewhere.sockets]).toMatchObject([failure(/127\.0\.0\.2 is a loopback/), []]);
  });

  test('Kafka: TLS and SCRAM work, with an authority of the subscription and not without', async () => {
    const { place } = await newScene('kafka');
    const { secured, ca } = servers.kafka;
    const destination = {
      ...place.destination,
      brokers: [`127.0.0.1:${secured}`],
      sasl: { ...KAFKA_LOGIN, mechanism: 'scram-sha-512' },
    };
    expect(await tried(destination, { tls: { ca } })).toMatchObject({ ok: true });
    expect(await tried({ ...destination, tls: true })).toMatchObject(failure(/TLS certificate/));
  });

  test("Kafka: none of Hookyard's own topics is a destination, by whichever name of its cluster", async () => {
    const [tenant, [broker], topic] = [
      await hookyard.tenant(),
      hookyard.env.HOOKYARD_KAFKA_BROKERS.split(','),
      uniqueName('orders'),
    ];
    const subscribe = (brokers, name) =>
      tenant.request('POST', '/subscriptions', {
        destination: { type: 'kafka', brokers, topic: name },
        eventTypes: ['*'],
      });
    const alias = [broker.replace('127.0.0.1', 'localhost')];
    for (const own of ['events', 'directory', 'module.billing'])
      expect(await subscribe(alias, hookyard.prefix + own)).toMatchObject(
        refusal('destination.topic', /Hookyard itself uses/),
      );

    for (const kafka of [hookyard.kafka, servers.kafka.client])
      await kafka.ensureTopics([{ name: topic, partitions: 1, config: {} }]);
    const { body } = await subscribe(alias, topic);
    const test = () => tenant.ok('POST', `/subscriptions/${body.id}/test`);
    expect(await test()).toMatchObject({ ok: true });
    await hookyard.admin.ok('PUT', `/v1/sources/${topic}`, {});
    expect(await test()).toMatchObject(failure(/Hookyard itself uses/));
    expect(await subscribe([broker], topic)).toMatchObject(
      refusal('destination.topic', /Hookyard itself uses/),
    );
    expect(await tried({ type: 'kafka', brokers: [`127.0.0.1:${servers.kafka.port}`], topic })).toMatchObject(
      { ok: true },
    );
    await hookyard.admin.ok('DELETE', `/v1/sources/${topic}`);
  });

  test('RabbitMQ: a message that no queue gets, and an unknown virtual host, are failures', async () => {
    const { place } = await newScene('rabbitmq');
    expect(await tried(place.destination)).toMatchObject(failure(/No queue is bound .*"webhook.test"/));
    expect(await tried({ ...place.destination, routingKey: 'order.any' })).toMatchObject({ ok: true });
    expect(await tried({ ...place.destination, url: `${place.destination.url}/other` })).toMatchObject(
      failure(/virtual host does not exist/),
    );
  });

  test('SQS: headers past the tenth go in one attribute, and a delivery that is sent again is not taken for a repeat', async () => {
    const headers = Object.fromEntries([...'abcdefgh!'].map((letter) => [`X-${letter}`, letter]));
    const { tenant, place } = await newScene('sqs', { headers });
    const { id } = await tenant.deliveryOf((await tenant.publish({ key: 'a' }))[0], { status: 'succeeded' });
    await tenant.ok('POST', `/deliveries/${id}/retry`);
    await eventually(async () => expect(await place.read()).toHaveLength(2));
    const [{ headers: got }] = await place.read();
    expect([Object.keys(got).length, { ...got, ...JSON.parse(got['Hookyard-Headers']) }]).toMatchObject([
      10,
      headers,
    ]);
  });

  test('S3: a backlog goes in batches, and one whose transformation fails holds only its own key', async () => {
    const transform =
      'function handler(webhook) { if (webhook.payload.data.n === 100) throw new Error("no"); return webhook; }';
    const { tenant, place, subscription, bodies } = await newScene('s3', {
      transform,
      retry: { maxAttempts: 1 },
    });
    await tenant.change(subscription, { enabled: false });
    const ids = await tenant.publish(
      ...Array.from({ length: 300 }, (_, n) => ({ key: `key-${n % 7}`, data: { n } })),
    );
    await tenant.deliveryOf(ids.at(-1));
    await tenant.change(subscription, { enabled: true });
    await tenant.deliveryOf(ids[100], {
      status: 'dead',
      lastError: expect.stringContaining('transformation failed'),
    });
    await eventually(async () => expect(await bodies()).toHaveLength(299));
    expect((await place.read()).length).toBeLessThan(20);
    const numbers = (await bodies()).map(({ data }) => data.n);
    expect(numbers.filter((n) => n % 7 === 2)).toEqual(
      numbers.filter((n) => n % 7 === 2).sort((a, b) => a - b),
    );
  });

  test.each([
    [404, 'NoSuchBucket', /bucket partner does not exist\. Create it/],
    [400, 'EntityTooLarge', /too large.* batch\.maxBytes/],
    [301, 'PermanentRedirect', /another region/],
    [403, 'AccessDenied', /Allow them s3:PutObject/],
    [200, '', /answered 200, and not as S3 does/],
  ])("S3: AWS's answer %i %s has its own words", async (status, code, words) => {
    const receiver = await newReceiver();
    receiver.reply({
      status,
      body: code && `<?xml version="1.0"?>\n<Error><Code>${code}</Code><Message>...</Message></Error>`,
    });
    expect(
      await tried({ type: 's3', bucket: 'partner', endpoint: receiver.url(), ...servers.s3.fields }),
    ).toMatchObject(failure(words));
    expect(receiver.requests[0].headers.authorization).toContain('Credential=PARTNERKEY/');
    expect(receiver.requests[0].headers).not.toHaveProperty('x-amz-security-token');
  });

  const frame = (hex: string) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
  test.each([
    ['a negative length', (socket) => socket.once('data', () => socket.write(frame('ffffffff 00000000')))],
    [
      'a list of two thousand million',
      (socket) => socket.once('data', () => socket.write(frame('0000000a 00000000 0000 7fffffff'))),
    ],
    ['a web page', (socket) => socket.end('HTTP/1.1 400 Bad Request\r\n\r\n')],
    [
      'no end',
      (socket) =>
        socket.on('drain', () => socket.write(Buffer.alloc(65_536, 0x7f))).write(Buffer.alloc(1 << 20, 0x7f)),
    ],
  ])('a broker that answers with %s is a failed attempt, and no more', async (_, misbehave) => {
    const server = await listening(misbehave);
    const host = `127.0.0.1:${server.port}`;
    const results = await Promise.all([
      tried({ type: 'kafka', brokers: [host], topic: 'a' }),
      tried({ type: 'rabbitmq', url: `amqp://${host}`, exchange: 'a' }),
    ]);
    server.close();
    expect(results).toMatchObject([failure(/^Kafka /), failure(/not answer as RabbitMQ does/)]);
  });

  test.each([
    [{ type: 'kinesis' }, {}, 'destination.type', /one of pull, kafka/],
    [
      { type: 'kafka', brokers: ['localhost:1'], topic: 'a', tpoic: 'b' },
      {},
      'destination.tpoic',
      /Did you mean "topic"/,
    ],
    [{ type: 'kafka', brokers: ['localhost'], topic: 'a' }, {}, 'destination.brokers', /a host and a port/],
    [{ type: 'kafka', brokers: ['localhost:99999'], topic: 'a' }, {}, 'destination.brokers', /its port/],
    [
      { type: 'kafka', brokers: ['localhost:1'], topic: 'a' },
      { batch: { maxEvents: 2 } },
      'batch',
      /by itself/,
    ],
    [
      { type: 'sqs', queueUrl: 'http://localhost/1/a', region: 'a', accessKeyId: 'a' },
      {},
      'destination.secretAccessKey',
      /Is required/,
    ],
    [
      { type: 'rabbitmq', url: 'amqp://a:b/c@localhost', exchange: 'a' },
      {},
      'destination.url',
      /Percent-encode/,
    ],
    [{ type: 'pull' }, { url: 'http://localhost/' }, 'destination', /Keep one/],
    [{ type: 'pull' }, { method: 'PUT' }, 'method', /only to a URL/],
  ])('%j with %j is refused', async (destination, fields, field, words) => {
    const tenant = await hookyard.tenant();
    expect(
      await tenant.request('POST', '/subscriptions', { destination, eventTypes: ['*'], ...fields }),
    ).toMatchObject(refusal(field, words));
  });

  test("a new target brings its kind's defaults, and takes no header that was given for the old one", async () => {
    const { tenant, subscription, path, place } = await newScene('s3', {
      headers: { 'X-Token': 'for-the-bucket' },
    });
    expect(subscription).toMatchObject({ batch: { maxEvents: 1000 }, maxInFlight: 64, ordered: true });
    expect(await tenant.request('PATCH', path, { destination: { type: 'pull' } })).toMatchObject(
      refusal('headers', /another host/),
    );
    expect(await tenant.change(subscription, { destination: { type: 'pull' }, headers: null })).toMatchObject(
      { batch: null, maxInFlight: 1000 },
    );
    expect(await tenant.change(subscription, { url: 'http://localhost:1/' })).toMatchObject({
      destination: null,
      maxInFlight: 64,
    });
    await tenant.change(subscription, { destination: place.destination, maxInFlight: 7 });

    const other = await hookyard.tenant();
    const { id, number, ...line } = await exported(hookyard, subscription, true);
    await hookyard.admin.ok('POST', '/v1/import', JSON.stringify({ ...line, tenant: other.id }));
    const [copy] = (await other.get('/subscriptions')).data;
    expect(copy).toMatchObject({ maxInFlight: 7, batch: { maxEvents: 1000 } });
    expect(await other.ok('POST', `/subscriptions/${copy.id}/test`)).toMatchObject({ ok: true });
  });
}
