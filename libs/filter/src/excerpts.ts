import { ExactNumber, isJsonObject, stringifyJson, type Json } from '#values';

const MAX_SHOWN = 80;
/** In about the bytes of their JSON: all the values that one answer quotes, and what each gets once that is spent. */
const BUDGET = 128 * 1024;
const LEAST = 400;
/** Excerpts recurse. No event nests deeper. */
const DEEPEST = 1000;

/** Copies the start of a value, until its room is used up. */
class Cutter {
  isCut = false;

  constructor(public room: number) {}

  copy(value: Json, depth = 0): Json {
    this.room -= 1;
    if (typeof value === 'string') return this.#text(value);
    if (value instanceof ExactNumber) {
      const digits = this.#text(value.text);
      return digits === value.text ? value : digits;
    }
    if (Array.isArray(value)) return this.#some(value, depth, (item) => this.copy(item, depth + 1));
    if (!isJsonObject(value)) return value;
    return Object.fromEntries(
      this.#some(
        keysOf(value),
        depth,
        (key) => [this.#text(key), this.copy(value[key]!, depth + 1)] as const,
      ),
    );
  }

  #text(text: string): string {
    const most = Math.max(this.room, MAX_SHOWN);
    this.room -= text.length;
    if (text.length <= most) return text;
    this.isCut = true;
    return text.slice(0, most).toWellFormed();
  }

  #some<Item, Copy>(items: Item[], depth: number, copy: (item: Item) => Copy): Copy[] {
    const copies: Copy[] = [];
    while (copies.length < items.length && this.room > 0 && depth < DEEPEST)
      copies.push(copy(items[copies.length]!));
    this.isCut ||= copies.length < items.length;
    return copies;
  }
}

const keyLists = new WeakMap<object, string[]>();

/** Listing a large object's keys takes as long as parsing it, and every condition may quote the same one. */
function keysOf(object: object): string[] {
  let keys = keyLists.get(object);
  if (!keys) keyLists.set(object, (keys = Object.keys(object)));
  return keys;
}

/** The values that the explanations of one answer quote. Without a bound, each condition would quote the whole event. */
export class Excerpts {
  #left = BUDGET;

  of(value: Json): { excerpt: Json; isCut: boolean } {
    const room = Math.max(this.#left, LEAST);
    const cutter = new Cutter(room);
    const excerpt = cutter.copy(value);
    this.#left -= room - cutter.room;
    return { excerpt, isCut: cutter.isCut };
  }
}

export function shorten(text: string, most: number): string {
  return text.length > most ? `${text.slice(0, most).toWellFormed()}…` : text;
}

/** A value, short enough for a sentence. */
export function show(value: Json): string {
  return shorten(stringifyJson(new Cutter(2 * MAX_SHOWN).copy(value)), MAX_SHOWN);
}
