import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const RECORDED = fileURLToPath(new URL('recorded', import.meta.url));

/** What `npm run release:add` recorded of one release. */
export class Release {
  constructor(name) {
    this.name = name;
  }

  /** Oldest first. */
  static all() {
    const releases = readdirSync(RECORDED)
      .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
      .map((name) => new Release(name))
      .filter((release) => existsSync(release.path('release.json')));
    if (releases.length === 0) throw new Error(`${RECORDED} holds no release.`);
    return releases;
  }

  get commit() {
    return this.json('release.json').commit;
  }

  /** The breaks of one surface that were made on purpose, in the words of its check. */
  get waivers() {
    return existsSync(this.path('waived.json')) ? this.json('waived.json') : {};
  }

  waived(surface) {
    const { waivers } = this;
    return Object.keys(waivers[surface] ?? {}).sort();
  }

  path(file = '') {
    return join(RECORDED, this.name, file);
  }

  text(file) {
    return readFileSync(this.path(file), 'utf8');
  }

  json(file) {
    return JSON.parse(this.text(file));
  }

  write(file, value) {
    mkdirSync(dirname(this.path(file)), { recursive: true });
    writeFileSync(this.path(file), `${typeof value === 'string' ? value : JSON.stringify(value, null, 1)}\n`);
  }
}
