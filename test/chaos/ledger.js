import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';

/** Each producer has so many keys. An event's number gives its key, and so the page that tells of it. */
export const KEYS = 100;
const BUFFERED_CHARACTERS = 64 * 1024;

export const pageOf = (data) => Math.abs(Math.trunc(data?.n) % KEYS) || 0;

/**
 * A long run's records, in order, in a file for each page. In memory they would stall the collector, and with it the
 * proxies on this thread. No promise spans two keys, so each page can be judged alone.
 */
export class Ledger {
  length = 0;
  #unwritten = Array.from({ length: KEYS }, () => '');

  constructor(path) {
    this.path = path;
    for (let page = 0; page < KEYS; page++) writeFileSync(`${path}-${page}.jsonl`, '');
  }

  add(page, json) {
    this.length++;
    if ((this.#unwritten[page] += `${json}\n`).length > BUFFERED_CHARACTERS) this.#write(page);
  }

  read(page) {
    this.#write(page);
    const lines = readFileSync(`${this.path}-${page}.jsonl`, 'utf8').split('\n');
    return lines.slice(0, -1).map((line) => JSON.parse(line));
  }

  #write(page) {
    appendFileSync(`${this.path}-${page}.jsonl`, this.#unwritten[page]);
    this.#unwritten[page] = '';
  }
}
