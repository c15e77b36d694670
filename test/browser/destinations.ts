import { expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { follow, press, sees } from './browser.js';
import { inspect } from './tour.js';

export function destinationTests({ hookyard, newReceiver, open, linkTo, field }) {
  test('a first visit offers each kind, and ends in a pulled webhook', async () => {
    const tenant = await hookyard.tenant();
    const page = await open(await linkTo(tenant));
    await field(page, 'Send to').selectOption('Pull');
    expect(await field(page, 'Send to').locator('option').allTextContents()).toEqual([
      'A URL',
      'Pull',
      'Kafka',
      'Amazon SQS',
      'RabbitMQ',
      'S3',
    ]);
    await press(page, 'Add the endpoint');
    const secret = await field(page, 'Signing secret').inputValue();
    const path = `/v1/tenants/${tenant.id}/subscriptions/${(await tenant.get('/subscriptions')).data[0].id}`;
    expect(await inspect(page, 'first-pull')).toEqual([]);
    const pulling = hookyard.admin.ok('POST', `${path}/pull`, { wait: '30s' });
    await press(page, 'Send a signed test');
    const [{ receipt, headers, body }] = (await pulling).data;
    expect(new Webhook(secret).verify(body, headers)).toBeDefined();
    await hookyard.admin.ok('POST', `${path}/ack`, { receipts: [receipt] });
    await sees(page, 'Your first webhook has arrived');
  });

  test('the form names a bad field, and keeps a stored credential', async () => {
    const [tenant, store] = [await hookyard.tenant(), await newReceiver()];
    store.reply({ status: 200, headers: { etag: '"1"' } });
    const page = await open(await linkTo(tenant), { refusals: [400] });
    await field(page, 'Send to').selectOption('S3');
    const given = {
      Bucket: 's3://first',
      Endpoint: store.url(''),
      Region: 'eu-west-1',
      'Access key ID': 'AKIDEXAMPLE',
      'Secret access key': 'the-secret-of-the-store',
    };
    for (const [label, value] of Object.entries(given)) await field(page, label).fill(value);
    await press(page, 'Add the endpoint');
    await sees(page, "a bucket's name alone");
    await field(page, 'Bucket').fill('first');
    await press(page, 'Add the endpoint');
    await page.getByRole('link', { name: /^s3:\/\/first/ }).click();

    await follow(page, 'Edit');
    await field(page, 'Prefix').fill('hooks/');
    expect(await inspect(page, 'destination-form')).toEqual([]);
    await press(page, 'Save');
    await sees(page, 's3://first/hooks/');
    await tenant.publish({});
    expect(await store.waitFor(1)).toMatchObject([{ path: expect.stringMatching(/^\/first\/hooks\//) }]);
  });
}
