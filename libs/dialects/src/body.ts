import { compactJson } from '#values';
import type { BodyField, Dialect } from './dialect.js';
import { BODY_PLACEHOLDERS, type Message } from './placeholders.js';
import { compileTemplate } from './template.js';

export const DATA = '{event.data}';

export const MOST_DATA_COPIES = 2;
/** More than a dialect that can be saved puts around one event. */
const LARGEST_ENVELOPE = 512 * 1024;

/** Gathers an envelope's text around the payloads, whose bytes are copied once and never decoded. */
class Output {
  text = '';
  private readonly parts: (string | Buffer)[] = [];
  private size = 0;

  addBytes(bytes: Buffer): void {
    this.parts.push(this.text, bytes);
    this.size += Buffer.byteLength(this.text) + bytes.length;
    this.text = '';
  }

  finish(most: number): Buffer {
    const size = this.size + Buffer.byteLength(this.text);
    if (size > most)
      throw new Error(
        `Its dialect makes a body of ${size} bytes, and the limit for it is ${most}. Shorten the dialect.`,
      );
    const body = Buffer.allocUnsafe(size);
    let at = 0;
    for (const part of this.parts)
      at += typeof part === 'string' ? body.write(part, at) : part.copy(body, at);
    body.write(this.text, at);
    return body;
  }
}

/** Writes `lead` and then a value. If the value is missing it writes neither, and answers false. */
type Writer = (output: Output, message: Message, lead: string) => boolean;

const compacted = new WeakMap<Buffer, Buffer>();

/** Once for an event, however many subscriptions it goes to. */
function compactOnce(data: Buffer): Buffer {
  let compact = compacted.get(data);
  if (!compact) compacted.set(data, (compact = compactJson(data)));
  return compact;
}

function dataWriter(compact: boolean): Writer {
  return (output, { event }, lead) => {
    output.text += lead;
    output.addBytes(compact ? compactOnce(event.data) : event.data);
    return true;
  };
}

function objectWriter(fields: BodyField[], compact: boolean): Writer {
  const members = fields.map((field) => {
    const key = `${JSON.stringify(field.name)}:`;
    return { key, commaAndKey: `,${key}`, write: fieldWriter(field, compact) };
  });
  return (output, message, lead) => {
    output.text += `${lead}{`;
    let isEmpty = true;
    for (const { key, commaAndKey, write } of members) {
      if (write(output, message, isEmpty ? key : commaAndKey)) isEmpty = false;
    }
    output.text += '}';
    return true;
  };
}

function fieldWriter(field: BodyField, compact: boolean): Writer {
  if (field.fields) return objectWriter(field.fields, compact);
  if (field.value === DATA) return dataWriter(compact);
  const render = jsonRenderer(field);
  return (output, message, lead) => {
    const json = render(message);
    if (json !== undefined) output.text += lead + json;
    return json !== undefined;
  };
}

function jsonRenderer({ value, type, nullable }: BodyField): (message: Message) => string | undefined {
  if (typeof value !== 'string') {
    const constant = JSON.stringify(value);
    return () => constant;
  }
  const read = compileTemplate(value, BODY_PLACEHOLDERS);
  return (message) => {
    const text = read(message);
    if (text === undefined) return nullable ? 'null' : undefined;
    return type === 'number' ? text : JSON.stringify(text);
  };
}

export function isBareData({ body }: Dialect, batched: boolean): boolean {
  return !body.fields && !body.array && !batched;
}

/** A string that is the whole of a body which is not JSON goes without its quotes and escapes. */
export function isSentAsText(dialect: Dialect, { event }: Message, batched: boolean): boolean {
  if (event.data[0] !== 0x22 || !isBareData(dialect, batched)) return false;
  return event.svix?.isText ?? !/^[^;]*json/i.test(dialect.contentType);
}

export function compileBody(dialect: Dialect): (messages: Message[], batched: boolean) => Buffer {
  const { body, batch } = dialect;
  const write = body.fields ? objectWriter(body.fields, body.compact) : dataWriter(body.compact);
  const aroundOne = body.array ? ['[', ']'] : ['', ''];
  const aroundBatch = batch?.wrapper ? [`{${JSON.stringify(batch.wrapper)}:[`, ']}'] : ['[', ']'];
  return (messages, batched) => {
    if (isSentAsText(dialect, messages[0]!, batched))
      return Buffer.from(JSON.parse(messages[0]!.event.data.toString()) as string);
    const around = batched ? aroundBatch : aroundOne;
    const output = new Output();
    for (let i = 0; i < messages.length; i++) write(output, messages[i]!, i === 0 ? around[0]! : ',');
    output.text += around[1]!;
    return output.finish(
      messages.reduce((sum, { event }) => sum + MOST_DATA_COPIES * event.data.length + LARGEST_ENVELOPE, 0),
    );
  };
}
