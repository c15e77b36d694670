import { generateKeyPairSync } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import { afterAll, expect, test } from '@jest/globals';
import { DECLARATIONS, doubtfulVariables, readSettings } from './index.js';
import { settingsPage } from './reference.js';

const folder = mkdtempSync(join(tmpdir(), 'hookyard-settings-'));
afterAll(() => rmSync(folder, { recursive: true }));

function fileWith(content) {
  const path = join(folder, `file-${content.length}`);
  writeFileSync(path, content);
  return path;
}

const SECRET = 'correct-horse-battery-staple-0123456789';
const someKey = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });

test('docs/settings.md is current and lists every setting (run "npm run generate")', () => {
  const page = readFileSync(new URL('../../../docs/settings.md', import.meta.url), 'utf8');
  expect(page).toBe(settingsPage());
  for (const { name } of Object.values(DECLARATIONS)) expect(page).toContain(`| \`HOOKYARD_${name}\` |`);
});

test('a setting can come from a file, without its last newline', () => {
  expect(readSettings({ HOOKYARD_MASTER_KEY_FILE: fileWith(`${SECRET}\n`) }).masterKey).toBe(SECRET);
});

test.each([
  [{ HOOKYARD_MASTER_KEY_FILE: SECRET }, /MASTER_KEY_FILE names a file that cannot be read \(ENOENT\)/],
  [{ HOOKYARD_MASTER_KEY_FILE: fileWith('\n') }, /names an empty file/],
  [{ HOOKYARD_ADMIN_KEY: SECRET, HOOKYARD_ADMIN_KEY_FILE: fileWith(SECRET) }, /Both .* are set/],
  [{ HOOKYARD_KAFKA_CA: '/etc/ca.pem' }, /To name a file, use HOOKYARD_KAFKA_CA_FILE/],
  [{ HOOKYARD_KAFKA_PASSWORD: SECRET }, /also needs HOOKYARD_KAFKA_SASL and HOOKYARD_KAFKA_USERNAME/],
  [{ HOOKYARD_KAFKA_CERT: rootCertificates[0], HOOKYARD_KAFKA_KEY: someKey }, /KAFKA_KEY is not the key of/],
  [{ HOOKYARD_EGRESS_PROXY: `socks5://me:${SECRET}@proxy` }, /must be a URL that starts with http/],
  [{ HOOKYARD_KAFKA_TLS: 'yes', HOOKYARD_TRACE_RATIO: '1.5' }, /from 0 to 1[^]*true or false/],
])('wrong settings are named, and no secret is repeated: %#', (env, message) => {
  expect(() => readSettings(env)).toThrow(message);
  expect(() => readSettings(env)).not.toThrow(SECRET);
});

test('a misspelled variable gets a suggestion, and an unrelated one does not', () => {
  const env = { HOOKYARD_KAFKA_BROKER: 'a:1', HOOKYARD_GATEWAY_SERVICE_HOST: 'x', HOOKYARD_HOST: '::' };
  expect(doubtfulVariables(env)).toEqual([expect.stringMatching(/Did you mean HOOKYARD_KAFKA_BROKERS\?/)]);
});

test.each([`"${SECRET}"`, `'${SECRET}'`])(
  'quotes that are part of a value are named, without the value: %#',
  (key) => {
    const sentences = doubtfulVariables({ HOOKYARD_ADMIN_KEY: key, HOOKYARD_HOST: 'a"b"' });
    expect(sentences).toEqual([expect.stringMatching(/^HOOKYARD_ADMIN_KEY .*quotes/)]);
    expect(sentences[0]).not.toContain(SECRET);
  },
);

test('the reference page has every setting', () => {
  const names = Object.values(DECLARATIONS).map(({ name }) => `\`HOOKYARD_${name}\` |`);
  expect(names.filter((name) => !settingsPage().includes(name))).toEqual([]);
});
