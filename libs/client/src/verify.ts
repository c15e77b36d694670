import { createHash, createHmac, createPublicKey, timingSafeEqual, verify as verifyBytes } from 'node:crypto';
import { PRESETS } from './generated/presets.js';

export type PresetName = keyof typeof PRESETS;
export const PRESET_NAMES = Object.keys(PRESETS) as PresetName[];

/** What `verify` reads of a dialect. The answer of `GET /v1/dialects/{name}` fits. */
export interface SigningDialect {
  headers: Readonly<Record<string, string>>;
  signature: {
    header: string;
    algorithm: string;
    encoding: 'hex' | 'base64' | 'base64url';
    key: 'text' | 'whsec';
    content: string;
    format: string;
    prefix: string;
    separator: string | null;
  } | null;
}

export interface VerifyOptions {
  /** The bytes as they arrived, not a parsed copy. */
  body: Uint8Array | string;
  headers: { get(name: string): string | null } | Record<string, string | string[] | undefined>;
  /** The secret, or the `whpk_` public key for ed25519. Several, while you change from one to the next. */
  secret: string | string[];
  /** Default: `standard`. */
  dialect?: PresetName | SigningDialect;
  /** How far a signed timestamp may be from now, either way. Default: 300. */
  toleranceSeconds?: number;
  now?: Date;
}

/** The request is not proven to come from Hookyard. Answer it with 401. */
export class VerificationError extends Error {
  override readonly name = 'VerificationError';

  constructor(
    readonly code: 'missing_header' | 'bad_signature' | 'stale_timestamp',
    message: string,
  ) {
    super(message);
  }
}

const PUBLIC_KEY = 'whpk_';
/** More than a request has during rotations. Each costs a pass over the body. */
const MOST_SIGNATURES = 10;
const TOKEN = /\{\{|\}\}|\{[^{}]*\}|[^{}]+/g;
const isPlaceholder = (token: string): boolean => token.startsWith('{') && token !== '{{';
const literal = (token: string): string => (token === '{{' || token === '}}' ? token[0]! : token);
const tokensOf = (template: string): string[] => template.match(TOKEN) ?? [];

/** The placeholders that tell the time of an attempt, and how each becomes milliseconds. */
const CLOCKS: Record<string, (value: string) => number> = {
  '{attempt.unixSeconds}': (value) => Number(value) * 1000,
  '{attempt.unixMillis}': Number,
  '{attempt.timestamp}': Date.parse,
};

function headerOf(headers: VerifyOptions['headers'], name: string): string | undefined {
  if (typeof headers.get === 'function') return headers.get(name) ?? undefined;
  const found = Object.entries(headers).find(([given]) => given.toLowerCase() === name.toLowerCase());
  return (found?.[1] as string | string[] | undefined)?.toString();
}

/** The values that the template's placeholders have in a text that it made. */
function valuesIn(text: string, template: string): [string, string][] {
  const tokens = tokensOf(template);
  const pattern = tokens.map((token) =>
    isPlaceholder(token) ? '(.*?)' : literal(token).replace(/\W/g, '\\$&'),
  );
  const [, ...values] = new RegExp(`^${pattern.join('')}$`).exec(text) ?? [];
  return values.map((value, index) => [tokens.filter(isPlaceholder)[index]!, value]);
}

/** A `whsec_` secret of an odd size signs as text, unless it was imported from another sender. */
function keysOf(secret: string, kind: 'text' | 'whsec'): Buffer[] {
  const encoded = kind === 'whsec' ? /^whsec_([A-Za-z\d+/]+)={0,2}$/.exec(secret)?.[1] : undefined;
  const decoded = Buffer.from(encoded && encoded.length % 4 !== 1 ? encoded : '', 'base64');
  if (decoded.length >= 24 && decoded.length <= 75) return [decoded];
  return decoded.length > 0 ? [Buffer.from(secret), decoded] : [Buffer.from(secret)];
}

/** Hashing first makes the lengths equal, so the time tells nothing of either text. */
function same(a: string, b: string): boolean {
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(hash(a), hash(b));
}

/** A public key never serves as an HMAC's secret: anybody could sign with it. */
function isSignedFor(publicKey: string, content: Buffer, offered: string[]): boolean {
  const bytes = Buffer.from(publicKey.slice(PUBLIC_KEY.length), 'base64');
  if (bytes.length !== 32) throw new TypeError(`A public key is ${PUBLIC_KEY} and the base64 of 32 bytes.`);
  const key = createPublicKey({
    key: { kty: 'OKP', crv: 'Ed25519', x: bytes.toString('base64url') },
    format: 'jwk',
  });
  const signatures = offered.filter((one) => one.startsWith('v1a,')).slice(0, MOST_SIGNATURES);
  return signatures.some((one) => verifyBytes(null, content, key, Buffer.from(one.slice(4), 'base64')));
}

function dialectOf({ dialect = 'standard' }: VerifyOptions): SigningDialect {
  if (typeof dialect !== 'string') return dialect;
  if (PRESET_NAMES.includes(dialect)) return PRESETS[dialect];
  throw new TypeError(
    `"${dialect}" is no preset. Choose from ${PRESET_NAMES.join(', ')}, or pass the dialect itself.`,
  );
}

/** Checks a webhook's signature and, where the dialect signs one, its timestamp. Gives the body, parsed if it is JSON. */
export function verify<Payload = unknown>(options: VerifyOptions): Payload {
  const { body, headers, toleranceSeconds = 300, now = new Date() } = options;
  const { signature, headers: templates } = dialectOf(options);
  const secrets = [options.secret].flat();
  if (!signature) throw new TypeError('This dialect signs nothing, so there is nothing to verify.');
  if (typeof body !== 'string' && !ArrayBuffer.isView(body))
    throw new TypeError(
      'Pass the raw body as bytes or text, not a parsed copy: the signature is over its bytes.',
    );
  if (secrets.length === 0 || secrets.some((secret) => !secret))
    throw new TypeError('The secret is missing.');

  const missing = (name: string): Error =>
    new VerificationError('missing_header', `The ${name} header is missing or malformed.`);
  const given = headerOf(headers, signature.header);
  if (!given) throw missing(signature.header);
  const values = new Map([
    ...Object.entries(templates).flatMap(([name, template]) => {
      const text = headerOf(headers, name);
      return text === undefined ? [] : valuesIn(text, template);
    }),
    ...valuesIn(given, signature.prefix + signature.format),
  ]);
  const fill = (token: string): string => {
    const value = isPlaceholder(token) ? values.get(token) : literal(token);
    if (value !== undefined) return value;
    throw missing(
      Object.keys(templates).find((name) => templates[name]!.includes(token)) ?? signature.header,
    );
  };

  const content = tokensOf(signature.content);
  const signatures = given.slice(tokensOf(signature.prefix).map(fill).join('').length);
  const offered = signature.separator === null ? [signatures] : signatures.split(signature.separator);
  const isSigned = secrets.some((secret) => {
    const signed = Buffer.concat(
      content.map((token) => Buffer.from(token === '{body}' ? body : fill(token))),
    );
    if (secret.startsWith(PUBLIC_KEY)) return isSignedFor(secret, signed, offered);
    return keysOf(secret, signature.key).some((key) => {
      values.set(
        '{signature}',
        createHmac(signature.algorithm, key).update(signed).digest(signature.encoding),
      );
      const expected = tokensOf(signature.format).map(fill).join('');
      return offered.some((one) => same(one, expected));
    });
  });
  if (!isSigned)
    throw new VerificationError(
      'bad_signature',
      'The signature does not match. Check the secret and the dialect, and pass the raw body.',
    );

  for (const token of content.filter((each) => Object.hasOwn(CLOCKS, each))) {
    const seconds = Math.abs(now.getTime() - CLOCKS[token]!(fill(token))) / 1000;
    if (!(seconds <= toleranceSeconds)) {
      const message = `The request's time is ${Math.round(seconds)} s from now, and the tolerance is ${toleranceSeconds} s. Check this machine's clock.`;
      throw new VerificationError('stale_timestamp', message);
    }
  }
  const text = typeof body === 'string' ? body : new TextDecoder().decode(body);
  try {
    return JSON.parse(text) as Payload;
  } catch {
    // A transformation may send any text.
    return text as Payload;
  }
}
