import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { shortageOf } from '#values';

export interface SearchRules {
  domains: string[];
  /** A name with fewer dots than this is tried in the search domains first. */
  ndots: number;
}

function wordsByLine(text: string): string[][] {
  return text.split('\n').map((line) =>
    line
      .replace(/[#;].*/, '')
      .trim()
      .toLowerCase()
      .split(/\s+/),
  );
}

/** The addresses of each name in a hosts file. */
export function parseHosts(text: string): Map<string, string[]> {
  const hosts = new Map<string, string[]>();
  for (const [address = '', ...names] of wordsByLine(text)) {
    if (isIP(address) === 0) continue;
    for (const name of names) hosts.set(name, [...new Set(hosts.get(name)).add(address)]);
  }
  return hosts;
}

export function parseResolvConf(text: string): SearchRules {
  const rules: SearchRules = { domains: [], ndots: 1 };
  for (const [keyword, ...values] of wordsByLine(text)) {
    if (keyword === 'search' || keyword === 'domain') {
      rules.domains = values.map((domain) => domain.replace(/\.$/, '')).filter(Boolean);
    } else if (keyword === 'options') {
      const [, ndots] = /\bndots:(\d+)/.exec(values.join(' ')) ?? [];
      if (ndots !== undefined) rules.ndots = Number(ndots);
    }
  }
  return rules;
}

/** The full names to ask for, in the order that resolv.conf(5) gives. */
export function namesToTry(host: string, { domains, ndots }: SearchRules): string[] {
  if (host.endsWith('.')) return [host.slice(0, -1)];
  const searched = domains.map((domain) => `${host}.${domain}`);
  return host.split('.').length > ndots ? [host, ...searched] : [...searched, host];
}

/** Synchronous, because an asynchronous read would queue on the thread pool. A missing file is an empty one. */
export function readSystemFile(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (shortageOf(error)) throw error;
    return '';
  }
}
