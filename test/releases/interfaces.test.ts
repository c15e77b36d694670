import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { WORKING_TREE } from './builds.js';
import { Release } from './releases.js';
import { clientBreaks, readClient } from './surface/client.js';
import { commandBreaks, readCommands } from './surface/commands.js';
import { openApiBreaks, readOpenApi } from './surface/openapi.js';
import { protobufBreaks } from './surface/protobuf.js';
import { declarationsOf, settingBreaks } from './surface/settings.js';

let client;

/** Metrics need a running installation, so data.test.ts checks those. */
const CHECKS = {
  openapi: (release) => openApiBreaks(release.json('openapi.json'), readOpenApi(WORKING_TREE)),
  protobuf: (release) => protobufBreaks(release.path('proto'), join(WORKING_TREE, 'proto')),
  client: (release) => clientBreaks(release.json('client.json'), (client ??= readClient(WORKING_TREE))),
  commands: (release) => commandBreaks(release.json('commands.json'), readCommands(WORKING_TREE)),
  settings: async (release) =>
    settingBreaks(release.json('settings.json'), await declarationsOf(WORKING_TREE)),
};

const release = Release.all().at(-1);

test.each(Object.keys(CHECKS))(
  `what users of ${release.name} rely on is still there: %s`,
  async (surface) => {
    expect([...(await CHECKS[surface](release))].sort()).toEqual(release.waived(surface));
  },
);

test('each deliberate break has its line in the changelog', () => {
  const unreleased = /^## Unreleased$(.*?)^## /ms.exec(readFileSync('CHANGELOG.md', 'utf8'))?.[1] ?? '';
  const quotes = Object.values(release.waivers).flatMap(Object.values);
  expect(quotes.filter((quote) => !quote || !unreleased.includes(quote))).toEqual([]);
});
