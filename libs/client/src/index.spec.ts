import { expect, test } from '@jest/globals';
import { readdirSync, readFileSync } from 'node:fs';

test('the client imports only Node and its own files, but for the Nest module and the fake', () => {
  const files = readdirSync('libs/client/src', { recursive: true }).filter((name) =>
    /(?<!\.spec)\.ts$/.test(name),
  );
  const imports = files.flatMap(
    (name) => readFileSync(`libs/client/src/${name}`, 'utf8').match(/(?<=from ')[^']+/g) ?? [],
  );
  expect(imports).toContain('node:crypto');
  expect(imports.filter((source) => !/^(node:|\.\/)/.test(source))).toEqual([
    '@nestjs/common',
    '@cfworker/json-schema',
  ]);
});
