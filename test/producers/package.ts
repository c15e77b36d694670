import {
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
  mkdirSync,
  mkdtempSync,
  rmSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { freePort } from '../../dist/apps/cli/src/embedded/index.js';
import { MAIN, runHookyard } from '../harness/process.js';
import { createDatabase } from '../harness/servers.js';
import { INSTALLING_MS, ROOT, run } from '../harness/tools.js';
import { follow } from './guide.js';

export function packageTests(hookyard) {
  const folder = mkdtempSync(join(tmpdir(), 'hookyard-client-'));
  const plain = join(folder, 'plain');
  let tarball: string;
  beforeAll(async () => {
    tarball = join(
      folder,
      (await run('npm', ['pack', '--silent', '--pack-destination', folder, './packages/client']))
        .split('\n')
        .at(-1),
    );
    mkdirSync(plain);
    writeFileSync(join(plain, 'package.json'), '{}');
    await run('npm', ['install', '--offline', '--no-audit', '--no-fund', tarball], { cwd: plain });
  }, INSTALLING_MS);
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  test('it installs alone, is under 1 MB, and loads by import and by require', async () => {
    const modules = join(plain, 'node_modules');
    const bytes = readdirSync(modules, { recursive: true }).reduce(
      (sum, name) => sum + Math.ceil(statSync(join(modules, name)).size / 4096) * 4096,
      0,
    );
    expect([readdirSync(modules).filter((name) => name[0] !== '.'), bytes < 1e6]).toEqual([
      ['@hookyard'],
      true,
    ]);
    const versions = [modules + '/@hookyard/client', ROOT].map(
      (path) => JSON.parse(readFileSync(join(path, 'package.json'), 'utf8')).version,
    );
    expect(versions[0]).toBe(versions[1]);
    const program = `for (const load of [require, (name) => import(name)]) {
      const [{ Hookyard }, { FakeHookyard }, { publishIn }] = await Promise.all(['', '/testing', '/outbox'].map((path) => load('@hookyard/client' + path)));
      console.log(new FakeHookyard() instanceof Hookyard, typeof publishIn);
    }`;
    expect(
      await run(
        process.execPath,
        ['--no-experimental-require-module', '-e', `(async () => { ${program} })()`],
        { cwd: plain },
      ),
    ).toBe('true function\ntrue function');
  });

  test('with the types of the catalog, each mistake of a producer or a receiver is a compile error', async () => {
    const { code, output } = await runHookyard(['types'], {
      HOOKYARD_URL: hookyard.origin,
      HOOKYARD_API_KEY: hookyard.adminKey,
    });
    expect(code).toBe(0);
    writeFileSync(join(plain, 'events.ts'), output);
    writeFileSync(
      join(plain, 'use.ts'),
      `import { Hookyard, verify, type IncomingEvent } from '@hookyard/client';
      import { publishIn, type Transaction } from '@hookyard/client/outbox';
      declare const hookyard: Hookyard, transaction: Transaction;
      const data = { order: 'a', shipping_method: 'express', note: null, customer: { friend: { secret_mail: 'a' } } } as const;
      hookyard.events.publish('a', [{ type: 'order.shipped', data }, { type: 'order.packed', data: 1 }]);
      // @ts-expect-error
      hookyard.events.publish('a', { type: 'order.shiped', data });
      // @ts-expect-error
      hookyard.events.publish('a', { type: 'order.shipped', data: { order: 'a' } });
      // @ts-expect-error
      publishIn(transaction, { tenant: 'a', type: 'order.shipped', data: { ...data, shipping_method: 'air' } });
      const event = verify<IncomingEvent>({ body: '', headers: {}, secret: '' });
      if (event.type === 'order.shipped') event.data.order.toUpperCase();
      // @ts-expect-error
      if (event.type === 'order.shipped') event.data.ordr;
      // @ts-expect-error
      if (event.type === 'order.shiped') event.data;`,
    );
    const options = [
      '--noEmit',
      '--strict',
      '--skipLibCheck',
      '--module',
      'nodenext',
      '--lib',
      'es2023',
      '--types',
      'node',
      '--typeRoots',
      join(ROOT, 'node_modules/@types'),
    ];
    const compiling = run(
      process.execPath,
      [join(ROOT, 'node_modules/typescript/bin/tsc'), ...options, 'events.ts', 'use.ts'],
      { cwd: plain },
    );
    expect(await compiling.catch(({ stdout }) => stdout)).toBe('');
  });

  test(
    'the guide to Nest works, from "nest new" through its own Jest to the outbox and the guard',
    async () => {
      const project = join(folder, 'shop');
      await run(
        process.execPath,
        [
          join(ROOT, 'node_modules/.bin/nest'),
          'new',
          'shop',
          '--skip-git',
          '--skip-install',
          '--strict',
          '--package-manager',
          'npm',
        ],
        { cwd: folder },
      );
      mkdirSync(join(folder, 'bin'));
      writeFileSync(join(folder, 'bin/hookyard'), `#!/bin/sh\nexec '${process.execPath}' '${MAIN}' "$@"\n`, {
        mode: 0o755,
      });
      symlinkSync(tarball, join(project, 'hookyard-client.tgz'));
      const output = await follow('docs/nest.md', {
        cwd: project,
        env: {
          PATH: `${join(folder, 'bin')}:${process.env.PATH}`,
          HOOKYARD_URL: hookyard.origin,
          HOOKYARD_API_KEY: hookyard.adminKey,
          DATABASE_URL: await createDatabase(),
          npm_config_audit: 'false',
          npm_config_fund: 'false',
          npm_config_prefer_offline: 'true',
        },
        swaps: { 3000: await freePort(), acme: 'nest-shop' },
      });
      expect(output).toMatch(/Tests: +3 passed/);
    },
    INSTALLING_MS,
  );
}
