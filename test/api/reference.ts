import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from '@jest/globals';
import { useBrowser } from '../browser/browser.js';
import { DEFINITIONS } from './grpc-client.js';
import { breach, OPERATIONS, SPEC } from './spec.js';

const run = promisify(execFile);

export function referenceTests(hookyard) {
  const open = useBrowser();

  test('every generated file is current, and the proto files pass buf lint', async () => {
    const generate = ['--import', 'ts-blank-space/register', 'scripts/generate.ts'];
    await expect(run(process.execPath, [...generate, '--check'])).resolves.toMatchObject({
      stderr: '',
    });
    await expect(run('node_modules/.bin/buf', ['lint', 'proto'])).resolves.toMatchObject({ stdout: '' });
  }, 300_000);

  test('the document is served, and its page calls the API with nothing from another host', async () => {
    expect(await hookyard.admin.get('/openapi.json')).toEqual(SPEC);
    const page = await open(`${hookyard.origin}/docs#/Service/getReadiness`);
    await page.getByRole('button', { name: 'Try it out' }).click();
    await page.getByRole('button', { name: 'Execute' }).click();
    await expect(page.locator('.live-responses-table').innerText()).resolves.toContain('"ready"');
  });

  test('each request body has an example that fits its schema', () => {
    for (const [route, { requestBody }] of Object.entries(OPERATIONS).filter(
      ([, each]) => each.requestBody,
    )) {
      const { schema, example } = requestBody.content['application/json'];
      expect([route, breach(schema, example)]).toEqual([route, undefined]);
    }
  });

  test.each(
    [
      ['SubscriptionFields', 'NewSubscriptionInput'],
      ['Subscription', 'NewSubscription'],
      ['Delivery', 'DeliveryDetail'],
      ['Attempt', 'Attempt'],
      ['Replay', 'Replay'],
      ['Event', 'EventInput', ['tenants', 'labels']],
      ['Source', 'SourceDetail'],
      ['PreviewedRecord', 'PreviewedRecord'],
      ['RejectedEvent', 'RejectedEvent'],
      ['Redrive', 'Redrive'],
    ].map(([message, schema, more = []]) => [message, schema, more]),
  )('the gRPC message %s has the fields of %s', (message, schema, more) => {
    const fields = DEFINITIONS[`hookyard.v1.${message}`].type.field.map(({ name }) => name);
    expect(fields.sort()).toEqual(
      [...Object.keys(SPEC.components.schemas[schema].properties), ...more].sort(),
    );
  });
}
