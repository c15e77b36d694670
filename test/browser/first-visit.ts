import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, test } from '@jest/globals';
import { PRESETS } from '#dialects';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { eventually } from '../harness/eventually.js';
import { press, sees } from './browser.js';

const COMMANDS = { Node: [process.execPath, '--input-type=module', '--eval'], Python: ['python3', '-c'] };

/** Runs the sample that the page shows, for as long as `work` takes. */
async function withSample(page, language, { SECRET, PORT }, work) {
  await page.getByText(language, { exact: true }).click();
  const [command, ...words] = COMMANDS[language];
  const env = { PATH: process.env.PATH, SECRET, PORT, HOST: '127.0.0.1' };
  const child = spawn(command, [...words, await page.getByLabel('Sample receiver').textContent()], {
    env,
    stdio: 'ignore',
  });
  const ended = once(child, 'exit');
  try {
    const unsigned = await eventually(() =>
      fetch(`http://127.0.0.1:${PORT}/`, { method: 'POST', body: '{}' }),
    );
    expect(unsigned.status).toBe(401);
    await work();
  } finally {
    child.kill();
    await ended;
  }
}

export function firstVisitTests({ hookyard, open, linkTo, field }) {
  test.each([...PRESETS.keys()])(
    'ends in a verified webhook in %s, and the sample stays, for a secret of any form',
    async (dialect) => {
      const [tenant, PORT] = [await hookyard.tenant({ dialect }), await freePort()];
      const page = await open(await linkTo(tenant));
      await field(page, "Your endpoint's URL").fill(`http://127.0.0.1:${PORT}/`);
      await press(page, 'Add the endpoint');
      // So that each language meets both handshakes and both forms of a secret.
      const [first, second] = ['event-grid-pascal', 'svix'].includes(dialect)
        ? ['Python', 'Node']
        : ['Node', 'Python'];
      await withSample(
        page,
        first,
        { SECRET: await field(page, 'Signing secret').inputValue(), PORT },
        async () => {
          await press(page, 'Send a signed test');
          await sees(page, 'Your first webhook has arrived');
        },
      );

      const [{ id }] = (await tenant.get('/subscriptions')).data;
      const SECRET = 'my-own-secret-1234567890';
      await tenant.ok('POST', `/subscriptions/${id}/rotate-secret`, { secret: SECRET, overlap: '0s' });
      await page.getByRole('link', { name: `http://127.0.0.1:${PORT}/` }).click();
      await page.getByText('A sample receiver').click();
      await withSample(page, second, { SECRET, PORT }, async () => {
        const { verification } = await tenant.change({ id }, { url: `http://127.0.0.1:${PORT}/moved` });
        if (verification === 'pending')
          await tenant.until(`/subscriptions/${id}`, { verification: 'verified' });
        expect(await tenant.ok('POST', `/subscriptions/${id}/test`, {})).toMatchObject({ ok: true });
      });
    },
  );
}
