import { createPrivateKey, X509Certificate } from 'node:crypto';
import { networkProblem } from '#addresses';
import { formatDuration, parseDuration } from '#values';

/** How a setting's text becomes its value. `parse` gives undefined for text that is not `expected`. */
export interface Kind<T> {
  expected: string;
  parse(text: string): T | undefined;
  /** Its text is never repeated in a message. */
  secret?: boolean;
}

export const text: Kind<string> = { expected: 'text', parse: (value) => value };

export function matching(pattern: RegExp, expected: string): Kind<string> {
  return { expected, parse: (value) => (pattern.test(value) ? value : undefined) };
}

export function whole(min: number, max: number): Kind<number> {
  return {
    expected: `a whole number from ${min} to ${max}`,
    parse: (value) => (/^\d+$/.test(value) && +value >= min && +value <= max ? +value : undefined),
  };
}

export const port: Kind<number> = { ...whole(1, 65535), expected: 'a port from 1 to 65535' };

export function duration(min: number, max: number): Kind<number> {
  return {
    expected: `a duration from ${formatDuration(min)} to ${formatDuration(max)}`,
    parse(value) {
      const ms = parseDuration(value);
      return ms !== undefined && ms >= min && ms <= max ? ms : undefined;
    },
  };
}

const BYTE_UNITS: Record<string, number> = { '': 1, KiB: 1024, MiB: 1024 ** 2 };

export function size(maxMiB: number): Kind<number> {
  return {
    expected: `a size in bytes, KiB or MiB, at most ${maxMiB}MiB`,
    parse(value) {
      const [, amount, unit = ''] = /^(\d+) ?(KiB|MiB)?$/.exec(value) ?? [];
      const bytes = Number(amount) * BYTE_UNITS[unit]!;
      return bytes > 0 && bytes <= maxMiB * 1024 ** 2 ? bytes : undefined;
    },
  };
}

export function oneOf<const T extends string>(...choices: T[]): Kind<T> {
  return { expected: `one of ${choices.join(', ')}`, parse: (value) => choices.find((c) => c === value) };
}

export function listOf<T>(item: Kind<T>): Kind<T[]> {
  return {
    expected: `a comma-separated list, each item ${item.expected}`,
    parse(value) {
      const parts = value.split(',').map((part) => part.trim());
      const items = parts.filter(Boolean).map((part) => item.parse(part));
      return items.every((parsed) => parsed !== undefined) ? items : undefined;
    },
  };
}

export function url(...schemes: string[]): Kind<string> {
  return {
    expected: `a URL that starts with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}`,
    parse: (value) =>
      URL.canParse(value) && schemes.includes(new URL(value).protocol.slice(0, -1)) ? value : undefined,
  };
}

export const key: Kind<string> = { ...matching(/^.{32,}$/s, '32 characters or more'), secret: true };

export const hostAndPort = matching(/^[\w.\-[\]:]+:\d{1,5}$/, 'host:port');

export const topicName = matching(/^[\w.-]{1,200}$/, "letters, digits, '.', '_' and '-'");

export const network: Kind<string> = {
  expected: 'a CIDR such as 10.1.0.0/16',
  parse: (value) => (networkProblem(value) === undefined ? value : undefined),
};

export const flag: Kind<boolean> = {
  expected: 'true or false',
  parse: (value) => (/^(true|false)$/i.test(value) ? value.toLowerCase() === 'true' : undefined),
};

export const fraction: Kind<number> = {
  expected: 'a number from 0 to 1',
  parse: (value) => (/^\d(\.\d+)?$/.test(value) && +value <= 1 ? +value : undefined),
};

/** Secret even for certificates, since a key may be given by mistake. */
function pem(expected: string, read: (text: string) => unknown): Kind<string> {
  const parse = (value: string): string | undefined => {
    try {
      read(value);
      return value;
    } catch {
      return undefined;
    }
  };
  return { expected, parse, secret: true };
}

export const certificates = pem('certificates in PEM', (value) => new X509Certificate(value));

export const privateKey = pem('a private key in PEM, without a passphrase', createPrivateKey);
