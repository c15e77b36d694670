import type { FileLine } from './lines.js';

/** What is left of an id without its letter case, its separators, and the zeros that a number can gain or lose. */
function skeletonOf(id: string): string {
  const parts =
    id
      .toLowerCase()
      .replace(/^(\d+)\.0+$/, '$1')
      .match(/\d+|[a-z]+|[^\s._-]/g) ?? [];
  return parts
    .map((part) => part.replace(/^0+(?=\d)/, ''))
    .join(' ')
    .replace(/(?<=\D) (?=\D)/g, '');
}

function idIn({ fields }: FileLine, field: 'id' | 'tenant'): string | undefined {
  const id = fields[field];
  return typeof id === 'string' || typeof id === 'number' ? String(id) : undefined;
}

/** The tenants that a file's rows name, and that neither exist nor have a line of their own. */
export class NewTenants {
  readonly #known: Set<string>;
  readonly #bySkeleton = new Map<string, string[]>();

  constructor(existing: string[], lines: FileLine[]) {
    const declared = lines.flatMap((line) => (line.fields.kind === 'tenant' && idIn(line, 'id')) || []);
    this.#known = new Set([...existing, ...declared]);
    for (const id of new Set([...this.#known, ...lines.flatMap((line) => this.namedBy(line) ?? [])])) {
      const skeleton = skeletonOf(id);
      this.#bySkeleton.set(skeleton, [...(this.#bySkeleton.get(skeleton) ?? []), id].slice(0, 2));
    }
  }

  namedBy(line: FileLine): string | undefined {
    const id = line.fields.kind === 'tenant' ? undefined : idIn(line, 'tenant');
    return id === undefined || this.#known.has(id) ? undefined : id;
  }

  /** Another tenant that the line may have meant by its new one. */
  twinFor(line: FileLine): string | undefined {
    const id = this.namedBy(line);
    return id === undefined ? undefined : this.#bySkeleton.get(skeletonOf(id))?.find((other) => other !== id);
  }
}
