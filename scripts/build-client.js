/** Makes packages/client/dist from the compiled client: as ES modules, and as CommonJS for Jest and older programs. */
import { execFileSync } from 'node:child_process';
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const [compiled, dist] = ['dist/libs/client/src', 'packages/client/dist'];

rmSync(dist, { recursive: true, force: true });
const declare = ['-p', 'libs/client', '--rootDir', 'libs/client/src', '--outDir', `${dist}/esm`];
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...declare], { stdio: 'inherit' });
cpSync(`${dist}/esm`, `${dist}/cjs`, { recursive: true });
writeFileSync(`${dist}/cjs/package.json`, '{ "type": "commonjs" }\n');

const entry = Object.fromEntries(
  ['index', 'nest', 'outbox', 'testing'].map((name) => [name, `${compiled}/${name}.js`]),
);
for (const [folder, format] of /** @type {const} */ ([
  ['esm', 'es'],
  ['cjs', 'cjs'],
]))
  await build({
    configFile: false,
    logLevel: 'warn',
    build: {
      outDir: `${dist}/${folder}`,
      emptyOutDir: false,
      minify: false,
      target: 'node20',
      lib: { entry, formats: [format] },
      rolldownOptions: {
        external: [/^node:/, '@nestjs/common'],
        output: { entryFileNames: '[name].js', chunkFileNames: '[name]-[hash].js' },
      },
    },
  });
