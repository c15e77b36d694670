import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import semver from 'semver';

interface Locked {
  engines?: { node?: string };
  deprecated?: string;
  hasInstallScript?: boolean;
  resolved?: string;
}

const { engines, allowScripts } = JSON.parse(readFileSync('package.json', 'utf8'));
const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));

const packagesWhere = (isSo: (locked: Locked) => unknown) =>
  Object.keys(packages)
    .filter((path) => isSo(packages[path]))
    .map((path) => path.split('node_modules/').at(-1)!);

test('every package accepts the oldest Node that Hookyard does', () => {
  const oldest = semver.minVersion(engines.node);
  expect(packagesWhere((each) => !semver.satisfies(oldest, each.engines?.node ?? '*'))).toEqual([]);
});

test('none is deprecated', () => {
  expect(packagesWhere((each) => each.deprecated)).toEqual([]);
});

test('every install script is allowed or denied, so that npm does not ask', () => {
  expect(packagesWhere((each) => each.hasInstallScript).filter((name) => !(name in allowScripts))).toEqual(
    [],
  );
});

test('the lock file has no download addresses, so that it works with any registry', () => {
  expect(packagesWhere((each) => each.resolved)).toEqual([]);
});
