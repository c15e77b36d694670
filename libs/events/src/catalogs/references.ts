import { isJsonObject, parseJson, type Json, type JsonObject } from '#values';
import { forEachSchema } from '../schemas/index.js';
import { Budget } from './budget.js';

/** Gives the document in a file, whose path is relative to the first document's folder. */
export type Loader = (path: string) => Promise<Json>;

/** A value, and where it is: a file, which is empty for the first document, and a JSON pointer. */
export interface Located<Value = Json | undefined> {
  value: Value;
  file: string;
  pointer: string;
}

/** Its message is for the document's author. */
export class BadReference extends Error {}

const LONGEST_CHAIN = 50;
const MOST_DEFINITIONS = 1000;
/** Lets `URL` resolve relative paths that climb. */
const BASE = `file:///${'_/'.repeat(30)}`;

export function child({ value, file, pointer }: Located, name: string | number): Located {
  const holder = (typeof value === 'object' && value !== null ? value : {}) as JsonObject;
  const step = String(name).replaceAll('~', '~0').replaceAll('/', '~1');
  return {
    value: Object.hasOwn(holder, name) ? holder[name] : undefined,
    file,
    pointer: `${pointer}/${step}`,
  };
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function lastStep(pointer: string): string {
  return pointer
    .slice(pointer.lastIndexOf('/') + 1)
    .replaceAll('~1', '/')
    .replaceAll('~0', '~');
}

/** Follows the `$ref`s of one document. Nothing is fetched from a network. */
export class References {
  readonly root: Located;
  readonly #files = new Map<string, Json>();

  constructor(
    document: Json,
    readonly budget: Budget,
    private readonly load?: Loader,
  ) {
    this.root = { value: document, file: '', pointer: '' };
    this.#files.set('', document);
  }

  children(parent: Located): [name: string, Located][] {
    const { value } = parent;
    const isList = Array.isArray(value);
    if (isList) this.budget.step(value.length);
    const names = Object.keys(isList || isJsonObject(value) ? value : {});
    if (!isList) this.budget.step(names.length);
    return names.map((name) => [name, child(parent, name)]);
  }

  /** What a value refers to, or the value itself. */
  async follow(start: Located): Promise<Located> {
    let at = start;
    for (let hops = 0; isJsonObject(at.value) && typeof at.value.$ref === 'string'; hops++) {
      if (hops === LONGEST_CHAIN) throw new BadReference(`The $ref ${at.value.$ref} leads in a circle.`);
      at = await this.#target(at.value.$ref, at.file);
    }
    return at;
  }

  /** A schema that stands alone: all that it refers to elsewhere is copied into its `$defs`. */
  async bundle(start: Located): Promise<Json | undefined> {
    const isBare = isJsonObject(start.value) && Object.keys(start.value).length === 1;
    const top = isBare ? await this.follow(start) : start;
    if (!isJsonObject(top.value)) return top.value;
    const copyOf = ({ value }: Located): Json => parseJson(this.budget.textOf(value));
    const schema = copyOf(top) as JsonObject;
    const taken = new Set(Object.keys(isJsonObject(schema.$defs) ? schema.$defs : {}));
    const added = new Map<string, [name: string, copy: Json]>();
    const waiting: [copy: Json, file: string][] = [[schema, top.file]];
    for (const [copy, file] of waiting) {
      const referring: JsonObject[] = [];
      const ids = new Set<unknown>();
      forEachSchema(copy, (each) => {
        ids.add(each.$id);
        if (typeof each.$ref === 'string') referring.push(each);
        if (copy !== schema)
          for (const keyword of ['$id', '$schema'])
            if (typeof each[keyword] === 'string') delete each[keyword];
      });
      for (const each of referring) {
        const target = await this.#targetOutside(
          each.$ref as string,
          file,
          copy === schema ? top : undefined,
          ids,
        );
        if (!target) continue;
        if (target.file === top.file && `${target.pointer}/`.startsWith(`${top.pointer}/`)) {
          each.$ref = `#${encodeURI(target.pointer.slice(top.pointer.length))}`;
          continue;
        }
        const place = `${target.file}#${target.pointer}`;
        if (!added.has(place)) {
          if (added.size === MOST_DEFINITIONS)
            throw new BadReference(`It refers to over ${MOST_DEFINITIONS} schemas.`);
          let name = (lastStep(target.pointer) || lastStep(target.file)).replace(/[^\w.-]/g, '_');
          while (taken.has(name)) name += '_';
          taken.add(name);
          added.set(place, [name, copyOf(target)]);
          waiting.push([added.get(place)![1], target.file]);
        }
        each.$ref = `#/$defs/${added.get(place)![0]}`;
      }
    }
    if (added.size > 0)
      schema.$defs = { ...(schema.$defs as JsonObject), ...Object.fromEntries(added.values()) };
    return schema;
  }

  /** Undefined for a `$ref` that the schema resolves by itself: by an anchor, an `$id`, or a pointer from its own top. */
  async #targetOutside(
    ref: string,
    file: string,
    top: Located | undefined,
    ids: Set<unknown>,
  ): Promise<Located | undefined> {
    if (/^#[^/]/.test(ref) || /^https?:\/\/json-schema\.org\//.test(ref)) return undefined;
    if (top && ref.startsWith('#') && top.pointer !== '' && within(top, ref.slice(1)).value !== undefined)
      return undefined;
    if (top && !ref.startsWith('#') && ids.has(ref.split('#')[0])) return undefined;
    return this.#target(ref, file);
  }

  async #target(ref: string, from: string): Promise<Located> {
    this.budget.step(1 + (ref.length >> 6));
    const [path = '', pointer = ''] = ref.split('#');
    if (/^[a-z][a-z\d+.-]*:|^\//i.test(path))
      throw new BadReference(
        `The $ref ${ref} is not followed. Save what it names beside the document, and refer to that file.`,
      );
    const file = path === '' ? from : relativeToFirst(new URL(path, BASE + from));
    if (!this.#files.has(file)) {
      if (!this.load)
        throw new BadReference(
          `The $ref ${ref} names another file. Use "hookyard catalog import", which reads those too.`,
        );
      this.#files.set(file, await this.load(decoded(file)));
    }
    const target = within({ value: this.#files.get(file), file, pointer: '' }, pointer);
    if (target.value === undefined) throw new BadReference(`The $ref ${ref} leads to nothing. Mend it.`);
    return target;
  }
}

function within(top: Located, pointer: string): Located {
  return decoded(pointer)
    .split('/')
    .slice(1)
    .reduce((at, step) => child(at, lastStep(step)), top);
}

function relativeToFirst({ pathname }: URL): string {
  const [folders = ''] = /^\/(_\/)*/.exec(pathname) ?? [];
  return '../'.repeat(30 - (folders.length - 1) / 2) + pathname.slice(folders.length);
}

export const objectIn = ({ value }: Located): JsonObject => (isJsonObject(value) ? value : {});
