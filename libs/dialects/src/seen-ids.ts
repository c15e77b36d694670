import type { BodyField, Dialect } from './dialect.js';
import { textAround } from './template.js';
import { deliveryIdIn } from './ulid.js';

/** What a text that a receiver saw may stand for. Most are wrong guesses, which a lookup rules out. */
export interface SeenIds {
  /** Without their prefix. */
  deliveries: string[];
  events: string[];
  /** Events' GUIDs and batches' hashes, as 32 hex digits. */
  hashes: string[];
}

const MOST_GUESSES = 20;
const DELIVERY = /^[0-9a-v]{21,31}$/;
const GUIDS = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/g;
const ID_PLACEHOLDERS = [
  'event.id',
  'event.guid',
  'delivery.id',
  'delivery.bareId',
  'delivery.ulid',
  'attempt.id',
  'attempt.retryId',
];

interface Marks {
  sendsGuid: boolean;
  /** What the dialect writes directly before and after an id. */
  affixes: [before: string, after: string][];
}

const known = new WeakMap<Dialect, Marks>();

function templatesIn(fields: BodyField[]): string[] {
  return fields.flatMap(({ value, fields = [] }) =>
    typeof value === 'string' ? value : templatesIn(fields),
  );
}

function marksOf(dialect: Dialect): Marks {
  let marks = known.get(dialect);
  if (marks) return marks;
  const templates = [...templatesIn(dialect.body.fields ?? []), ...Object.values(dialect.headers)];
  const around = (name: string): Marks['affixes'] =>
    templates.flatMap((template) => textAround(template, name));
  const affixes = ID_PLACEHOLDERS.flatMap(around).filter(([before, after]) => before + after !== '');
  known.set(dialect, (marks = { sendsGuid: around('event.guid').length > 0, affixes }));
  return marks;
}

export function sendsGuid(dialect: Dialect): boolean {
  return marksOf(dialect).sendsGuid;
}

function placesOf(part: string, text: string): number[] {
  const places: number[] = [];
  for (let at = text.indexOf(part); at >= 0; at = text.indexOf(part, at + 1)) places.push(at);
  return places;
}

/** Other placeholders may lie beyond the affixes, and the id itself may hold them. */
function between(text: string, [before, after]: Marks['affixes'][number]): string[] {
  const starts = before
    ? placesOf(before, text)
        .slice(0, 3)
        .map((at) => at + before.length)
    : [0];
  const ends = after ? placesOf(after, text).slice(-3).reverse() : [text.length];
  return starts.flatMap((start) => ends.filter((end) => end > start).map((end) => text.slice(start, end)));
}

/** Headers carry what is not ASCII in percent-encoding. */
function decoded(text: string): string {
  try {
    return decodeURIComponent(text).replaceAll('\0', '');
  } catch {
    return text;
  }
}

/** The text may be copied with its quotes or its header's name, and a database may have changed a GUID's case. */
export function idsIn(text: string, dialects: Dialect[]): SeenIds {
  const bare = text.trim().replace(/^["'{]|["'},]+$/g, '');
  const inner = dialects.flatMap((dialect) =>
    marksOf(dialect).affixes.flatMap((affix) => between(bare, affix)),
  );
  const whole = [
    text,
    bare,
    decoded(bare),
    bare.replace(/^[\w-]+"?: *"?/, ''),
    ...inner,
    ...inner.map(decoded),
  ];
  const lowered = whole.join(' ').toLowerCase();
  const words = lowered.split(/[^\da-z]+/);
  const guids = lowered.match(GUIDS) ?? [];
  const some = (guesses: string[]): string[] => [...new Set(guesses)].filter(Boolean).slice(0, MOST_GUESSES);
  return {
    deliveries: some([
      ...words.filter((word) => DELIVERY.test(word)),
      ...words.flatMap((word) => deliveryIdIn(word) ?? []),
    ]),
    events: some([...whole, ...guids, ...guids.map((guid) => guid.toUpperCase())]),
    hashes: some([
      ...guids.map((guid) => guid.replaceAll('-', '')),
      ...words.filter((word) => /^[\da-f]{32}$/.test(word)),
    ]),
  };
}
