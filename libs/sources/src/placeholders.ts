import { jsonString } from '#events';
import type { Contents } from './contents.js';

/** Gives JSON, or undefined if the record has nothing there. */
export type Place = (contents: Contents) => Buffer | undefined;

export const EXAMPLES = ['value', 'value.a.b', 'header.NAME', 'key', 'key.a', 'topic', 'schema.name'];

const MOST_STEPS = 12;

export const snakeCase = (name: string): string =>
  name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** The placeholders of one map. */
export class Places {
  /** Every member that a path may ask for. Others are passed over. */
  readonly names = new Set<string>();
  usesKey = false;

  get(placeholder: string): Place | undefined {
    const [root, ...steps] = placeholder.split('.');
    if (placeholder === 'topic') return ({ topic }) => jsonString(topic);
    if (placeholder === 'schema.name') return ({ schemaName }) => schemaName;
    if (steps.includes('')) return undefined;
    if (root === 'header')
      return steps.length > 0 ? (contents) => contents.header(steps.join('.')) : undefined;
    if ((root !== 'value' && root !== 'key') || steps.length > MOST_STEPS) return undefined;
    this.usesKey ||= root === 'key';
    const ways = steps.map((_, from) => this.#waysFrom(steps, from));
    return (contents) => {
      let json = contents[root];
      for (let at = 0; json && at < steps.length;) {
        const members = contents.membersOf(json, this.names);
        const way = members && ways[at]!.find(({ name }) => members.has(name));
        json = way && members.get(way.name);
        at = way?.next ?? at;
      }
      return json;
    };
  }

  /** A member's name may hold dots, and Protobuf's `order_id` is also known as `orderId`. The name as written goes first. */
  #waysFrom(steps: string[], from: number): { name: string; next: number }[] {
    const ways = steps.slice(from).map((_, more) => ({
      name: steps.slice(from, from + more + 1).join('.'),
      next: from + more + 1,
    }));
    ways.push({ name: snakeCase(steps[from]!), next: from + 1 });
    for (const { name } of ways) this.names.add(name);
    return ways;
  }
}
