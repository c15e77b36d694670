/** Writes every generated file. With --check it writes nothing, and fails if one is out of date. */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { LANGUAGES, PRESETS, sampleReceiver } from '#dialects';
import { settingsPage } from '#libs/settings/src/reference.js';
import { clientTypes, presetSignatures } from './generate/client-types.js';
import { descriptors } from './generate/descriptors.js';
import { openApi } from './generate/openapi.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const spec = openApi();

const FILES: Record<string, () => string | Promise<string>> = {
  'apps/gateway/src/openapi/generated/openapi.json': () => JSON.stringify(spec),
  'libs/client/src/generated/api.ts': () => clientTypes(spec),
  'libs/client/src/generated/presets.ts': presetSignatures,
  'apps/gateway/src/grpc/generated/descriptors.ts': descriptors,
  'docs/settings.md': settingsPage,
};

for (const name of ['Python', 'Go', 'Java'] as const) {
  const { files, producer } = LANGUAGES[name];
  FILES[`examples/${name.toLowerCase()}/${files.receiver}`] = () =>
    sampleReceiver(PRESETS.get('standard')!, name)!;
  FILES[`examples/${name.toLowerCase()}/${files.producer}`] = () => producer;
}

const NOTICE = '// Written by "npm run generate". Do not edit.\n\n';

for (const [path, generate] of Object.entries(FILES)) {
  const source = (path.endsWith('.ts') ? NOTICE : '') + (await generate());
  const options = { ...(await resolveConfig(path)), filepath: path };
  const text = /\.(ts|json)$/.test(path) ? await format(source, options) : source;
  if (existsSync(path) && readFileSync(path, 'utf8') === text) continue;
  if (process.argv.includes('--check')) {
    console.error(`${path} is out of date. Run "npm run generate".`);
    process.exitCode = 1;
  } else {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    console.log(`Wrote ${path}`);
  }
}
