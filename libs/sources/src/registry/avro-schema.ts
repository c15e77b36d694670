import { scalarOf, variableDecimal, type Annotated } from './avro-types.js';
import { Malformed, type Decoding } from './decoding.js';
import { base64Json, DEBEZIUM_DECIMAL } from './scalars.js';

/** Reads one value, and writes its JSON. */
type Read = (decoding: Decoding) => void;

type Schema = string | Schema[] | Complex;

interface Complex extends Omit<Annotated, 'type'> {
  type: Schema;
  name?: string;
  namespace?: string | null;
  fields?: { name: string; type: Schema }[];
  symbols?: string[];
  items?: Schema;
  values?: Schema;
}

function chosen<Choice>(decoding: Decoding, choices: Choice[], what: string): Choice {
  const index = decoding.zigzag();
  const choice = choices[Number(index)];
  if (choice === undefined) throw new Malformed(`it picks number ${index} of ${choices.length} ${what}`);
  return choice;
}

function blocks(open: '[' | '{', close: ']' | '}', item: Read): Read {
  return (decoding) => {
    decoding.open(open);
    let isFirst = true;
    for (let count; (count = Number(decoding.zigzag())) !== 0;) {
      // A negative count is followed by the block's size.
      if (count < 0) decoding.zigzag();
      for (let left = Math.abs(count); left > 0; left--) {
        if (!isFirst) decoding.write(',');
        isFirst = false;
        const before = decoding.at;
        item(decoding);
        if (decoding.at === before) decoding.expect(3 * (left - 1));
      }
    }
    decoding.close(close);
  };
}

function record(fields: { name: string; label: string; read: Read }[]): Read {
  return (decoding) => {
    decoding.open('{');
    for (const { name, label, read } of fields) {
      decoding.write(label);
      try {
        read(decoding);
      } catch (error) {
        throw Malformed.within(name, error);
      }
    }
    decoding.close('}');
  };
}

function isVariableDecimal({ fields, 'connect.name': name }: Complex, fullName: string): boolean {
  const layout = fields?.map(({ type }) => (typeof type === 'string' ? type : '')).join();
  return (name ?? fullName) === DEBEZIUM_DECIMAL && layout === 'int,bytes';
}

/** The types that have been defined so far, by their full names. */
class Names {
  readonly #readers = new Map<string, Read>();
  readonly ofReaders = new Map<Read, string>();

  compile(schema: Schema | undefined, namespace: string): Read {
    if (Array.isArray(schema)) {
      const branches = schema.map((branch) => this.compile(branch, namespace));
      return (decoding) => chosen(decoding, branches, 'branches')(decoding);
    }
    const complex = typeof schema === 'string' ? { type: schema } : schema;
    if (!complex?.type) throw new Error('a type is missing');
    const { type, name } = complex;
    if (typeof type !== 'string') return this.compile(type, namespace);

    const fullName = name?.includes('.')
      ? name
      : [complex.namespace ?? namespace, name].filter(Boolean).join('.');
    const named = (read: Read): Read => {
      this.#readers.set(fullName, read);
      this.ofReaders.set(read, fullName);
      return read;
    };
    const scalar = scalarOf({ ...complex, type });
    if (scalar) {
      const read: Read = (decoding) => decoding.write(scalar(decoding));
      return type === 'fixed' ? named(read) : read;
    }
    switch (type) {
      case 'record':
      case 'error': {
        if (isVariableDecimal(complex, fullName))
          return named((decoding) => decoding.write(variableDecimal(decoding)));
        const fields: Parameters<typeof record>[0] = [];
        // It is named first, since its fields may refer to it.
        const read = named(record(fields));
        const inner = fullName.slice(0, Math.max(0, fullName.lastIndexOf('.')));
        for (const field of complex.fields!) {
          if (typeof field.name !== 'string') throw new Error(`a field of ${fullName} has no name`);
          const label = `${fields.length > 0 ? ',' : ''}${JSON.stringify(field.name)}:`;
          fields.push({ name: field.name, label, read: this.compile(field.type, inner) });
        }
        return read;
      }
      case 'enum': {
        const symbols = complex.symbols!.map((symbol) => JSON.stringify(symbol));
        return named((decoding) => decoding.write(chosen(decoding, symbols, 'symbols')));
      }
      case 'array':
        return blocks('[', ']', this.compile(complex.items, namespace));
      case 'map': {
        const value = this.compile(complex.values, namespace);
        return blocks('{', '}', (decoding) => {
          decoding.write(`${decoding.text(decoding.zigzag())}:`);
          value(decoding);
        });
      }
      default: {
        const read = this.#readers.get(`${namespace}.${type}`) ?? this.#readers.get(type);
        if (!read) throw new Error(`the type ${type} is not defined`);
        return read;
      }
    }
  }
}

/** Confluent's serializers write bytes as they are, with no length, if they are all of the value. */
const bareBytes: Read = (decoding) => decoding.write(base64Json(decoding.slice(decoding.end - decoding.at)));

/** A union becomes its value alone. What it gives names the type that was read. Throws if the schema is not Avro. */
export function compileAvro(text: string, references: string[]): (decoding: Decoding) => string | undefined {
  const names = new Names();
  for (const reference of references) names.compile(JSON.parse(reference) as Schema, '');
  const schema = JSON.parse(text) as Schema;
  const isBytes = schema === 'bytes' || JSON.stringify(schema) === '{"type":"bytes"}';
  // A topic with several types of record may have their union as its schema.
  const readers = (Array.isArray(schema) ? schema : [schema]).map((each) =>
    isBytes ? bareBytes : names.compile(each, ''),
  );
  return (decoding) => {
    const read = Array.isArray(schema) ? chosen(decoding, readers, 'branches') : readers[0]!;
    read(decoding);
    return names.ofReaders.get(read);
  };
}
