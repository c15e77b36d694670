import { HIDDEN } from '#values';

/** A shorter secret could be any word of the reply, and masking that would give it away. */
const SHORTEST = 6;
/** Of a part of a value, such as the token after "Bearer". */
const SHORTEST_PART = 12;
/** A short value is masked where it follows its name within this many characters. */
const NAME_TO_VALUE = 16;

const ESCAPE =
  /\\+u([\da-f]{4})|\\+([^a-z\d\\])|((?:%[\da-f]{2})+)|&(#x?[\da-f]{1,5}|amp|lt|gt|quot|apos);/gi;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

function unescaped([whole, code, sign, percent, entity]: RegExpMatchArray): string {
  if (code) return String.fromCharCode(parseInt(code, 16));
  if (percent) return Buffer.from(percent.replaceAll('%', ''), 'hex').toString();
  if (!entity) return sign ?? whole;
  return ENTITIES[entity.toLowerCase()] ?? String.fromCharCode(Number(entity.replace('#', '0')) || 0);
}

/** It keeps the length, so that places carry over. */
function folded(text: string): string {
  return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()).replaceAll('+', ' ');
}

/** The text without the escapes of JSON, URLs and HTML, and for each of its characters where it came from. */
function plainForm(text: string): { plain: string; places: number[] } {
  const places: number[] = [];
  let [plain, at] = ['', 0];
  const copyUntil = (end: number): void => {
    plain += text.slice(at, end);
    while (at < end) places.push(at++);
  };
  for (const match of text.matchAll(ESCAPE)) {
    copyUntil(match.index);
    const characters = unescaped(match);
    plain += characters;
    for (let n = 0; n < characters.length; n++)
      places.push(at + Math.floor((n * match[0].length) / characters.length));
    at += match[0].length;
  }
  copyUntil(text.length);
  return { plain: folded(plain), places: [...places, at] };
}

function spellingsOf(secret: string): string[] {
  const parts = secret.split(/[\s,;]+|=(?!=|$)/).filter((part) => part.length >= SHORTEST_PART);
  const [, pair = ''] = /^Basic +(\S+)$/i.exec(secret) ?? [];
  const password = Buffer.from(pair, 'base64')
    .toString()
    .replace(/^[^:]*:?/, '');
  const base64 = Buffer.from(secret).toString('base64');
  const spellings =
    secret.length < SHORTEST ? [] : [secret, ...parts, password, base64, base64.replace(/=+$/, '')];
  return spellings.flatMap((spelling) => [folded(spelling), plainForm(spelling).plain]);
}

/** Servers quote credentials in their errors: as they are, in JSON, in a URL or in a page. This masks them. */
export class Echoes {
  #spellings: string[] | undefined;

  /** The values of `headers` are secrets too. */
  constructor(
    private readonly secrets: readonly string[],
    private readonly headers: Record<string, string> = {},
  ) {}

  /** `more` are secrets of this one request. */
  mask(text: string, more: readonly string[] = []): string {
    if (text.length < SHORTEST) return text;
    this.#spellings ??= [...new Set([...this.secrets, ...Object.values(this.headers)].flatMap(spellingsOf))];
    const fitting = more.filter((secret) => text.length >= Math.min(secret.length, SHORTEST_PART * 2));
    const spellings = [...this.#spellings, ...fitting.flatMap(spellingsOf)];
    if (spellings.length === 0 && Object.keys(this.headers).length === 0) return text;
    const found = this.#find(folded(text), spellings);
    if (/[\\%&]/.test(text)) {
      const { plain, places } = plainForm(text);
      for (const [start, end] of this.#find(plain, spellings)) found.push([places[start]!, places[end]!]);
    }

    let [masked, at] = ['', 0];
    for (const [start, end] of found.sort((a, b) => a[0] - b[0])) {
      if (start >= at) masked += text.slice(at, start) + HIDDEN;
      at = Math.max(at, end);
    }
    return masked + text.slice(at);
  }

  #find(text: string, spellings: string[]): [start: number, end: number][] {
    const found: [number, number][] = [];
    const each = (needle: string, act: (at: number) => void): void => {
      for (let at = text.indexOf(needle); at >= 0; at = text.indexOf(needle, at + needle.length)) act(at);
    };
    for (const spelling of spellings) {
      if (spelling.length < SHORTEST) continue;
      each(spelling, (at) => found.push([at, at + spelling.length]));
      // The reply may have been cut in the middle of it.
      const start = text.lastIndexOf(spelling.slice(0, SHORTEST));
      if (start >= 0 && spelling.startsWith(text.slice(start))) found.push([start, text.length]);
    }
    for (const [name, value] of Object.entries(this.headers)) {
      if (value.length >= SHORTEST || value === '') continue;
      for (const spelling of new Set([folded(name), folded(name).replaceAll('-', '_')])) {
        each(spelling, (at) => {
          const from = at + spelling.length;
          const gap = text.slice(from, from + NAME_TO_VALUE).indexOf(folded(value));
          if (gap >= 0) found.push([from + gap, from + gap + value.length]);
        });
      }
    }
    return found;
  }
}
