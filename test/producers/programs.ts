import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { LANGUAGES, PRESETS, sampleReceiver } from '#dialects';
import { freePort } from '../../dist/apps/cli/src/embedded/index.js';
import { eventually } from '../harness/eventually.js';
import { INSTALLING_MS, ROOT, run, tool } from '../harness/tools.js';

const commandOf = async (language: string) =>
  language === 'Go' ? [await tool('go'), 'run'] : [LANGUAGES[language].command];
const ENV = {
  ...process.env,
  CGO_ENABLED: '0',
  GOTOOLCHAIN: 'local',
  JAVA_TOOL_OPTIONS: '-XX:TieredStopAtLevel=1',
};

export function programTests(hookyard) {
  const folder = mkdtempSync(join(tmpdir(), 'hookyard-samples-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  /** Runs a receiver that must refuse an unsigned request, with a subscription to it. */
  async function withReceiver(language: string, file: string, dialect: string, work) {
    const [tenant, port, [command, ...words]] = [
      await hookyard.tenant({ dialect }),
      await freePort(),
      await commandOf(language),
    ];
    const [url, secret] = [`http://127.0.0.1:${port}/`, `whsec_${btoa('a key of thirty-two bytes, or so')}`];
    const child = spawn(command, [...words, file], {
      cwd: ROOT,
      env: { ...ENV, SECRET: secret, PORT: port, HOST: '127.0.0.1' },
      detached: true,
    });
    const closed = once(child, 'close');
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
    try {
      const unsigned = await eventually(() => child.exitCode ?? fetch(url, { method: 'POST', body: '{}' }), {
        timeout: 200_000,
      });
      expect(unsigned.status ?? output).toBe(401);
      const { id, verification } = await tenant.subscribe(url, { secret });
      if (verification === 'pending')
        await tenant.until(`/subscriptions/${id}`, { verification: 'verified' });
      await work(tenant, id, () => output);
    } finally {
      if (child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
      await closed;
    }
  }

  test.each(['Python', 'Go', 'Java'])(
    'the producer in %s reaches the receiver',
    async (language) => {
      const [{ files }, [command, ...words]] = [LANGUAGES[language], await commandOf(language)];
      const example = (name: string) => join('examples', language.toLowerCase(), name);
      await withReceiver(language, example(files.receiver), 'standard', async (tenant, _, output) => {
        const env = {
          ...ENV,
          HOOKYARD_URL: hookyard.origin,
          HOOKYARD_API_KEY: tenant.key,
          HOOKYARD_TENANT: tenant.id,
        };
        const [, id] = /^Published {"ids":\["(.+)"]}$/.exec(
          await run(command, [...words, example(files.producer)], { env }),
        );
        await tenant.deliveryOf(id, { status: 'succeeded' });
        await eventually(() => expect(output()).toContain('"shipping_method"'));
      });
    },
    INSTALLING_MS,
  );

  // With the examples, these have each handshake, encoding and form of key. The browser tests run Node's and Python's.
  test.each(
    ['Go', 'Java'].flatMap((language) =>
      ['event-grid', 'cloudevents', 'proign'].map((dialect) => [language, dialect]),
    ),
  )('the receiver in %s verifies %s', async (language, dialect) => {
    const file = join(folder, LANGUAGES[language].files.receiver);
    writeFileSync(file, sampleReceiver(PRESETS.get(dialect), language));
    await withReceiver(language, file, dialect, async (tenant, id) =>
      expect(await tenant.ok('POST', `/subscriptions/${id}/test`)).toMatchObject({ ok: true }),
    );
  });
}
