import { compileBody, isBareData } from './body.js';
import type { Dialect } from './dialect.js';
import { HEADER_PLACEHOLDERS, type AttemptContext, type Message } from './placeholders.js';
import { compileSigner } from './signing.js';
import { compileTemplate } from './template.js';

/** A request holds exactly one message, unless it is `batched`, which needs a dialect with a batch form. */
export interface WireFormat {
  /** The same bytes whenever it is called, so the log can render again what was sent. */
  body(messages: Message[], batched: boolean): Buffer;
  /** A new object with Content-Type, the dialect's headers and the signature. */
  headers(
    body: Buffer,
    messages: Message[],
    attempt: AttemptContext,
    batched: boolean,
  ): Record<string, string>;
  isSuccess(status: number): boolean;
  /** Every name that the dialect or its handshake may set, in lower case. */
  reservedHeaders: ReadonlySet<string>;
}

const HANDSHAKE_HEADERS: Record<Dialect['handshake'], string[]> = {
  none: [],
  'event-grid': ['aeg-event-type'],
  cloudevents: ['webhook-request-origin', 'webhook-request-callback', 'webhook-request-rate'],
};

const formats = new WeakMap<Dialect, WireFormat>();

/** Cached by the object's identity, so a dialect is replaced and never changed in place. */
export function compileDialect(dialect: Dialect): WireFormat {
  let format = formats.get(dialect);
  if (!format) formats.set(dialect, (format = compile(dialect)));
  return format;
}

function compile(dialect: Dialect): WireFormat {
  const { batch, signature, success } = dialect;
  const renderBody = compileBody(dialect);
  const signer = signature && { name: signature.header, sign: compileSigner(signature) };
  const templates = Object.entries(dialect.headers).map(([name, template]) => ({
    name,
    read: compileTemplate(template, HEADER_PLACEHOLDERS),
  }));
  const names = ['Content-Type', ...Object.keys(dialect.headers), ...HANDSHAKE_HEADERS[dialect.handshake]];
  if (signer) names.push(signer.name);

  return {
    body(messages, batched) {
      if (batched && !batch) throw new Error(`The dialect ${dialect.name} has no batch form.`);
      if (batched ? messages.length === 0 : messages.length !== 1) {
        throw new Error(`${batched ? 'A batch' : 'A single request'} cannot hold ${messages.length} events.`);
      }
      return renderBody(messages, batched);
    },
    headers(body, messages, attempt, batched) {
      const request = { messages, attempt, retries: dialect.retry.schedule.length };
      const ownType = isBareData(dialect, batched) ? messages[0]?.event.svix?.contentType : undefined;
      const headers: Record<string, string> = {
        'Content-Type': ownType ?? (batched && batch ? batch.contentType : dialect.contentType),
      };
      for (const { name, read } of templates) {
        const value = read(request);
        if (value !== undefined) headers[name] = value;
      }
      if (signer && attempt.secrets.length > 0) headers[signer.name] = signer.sign(body, request);
      return headers;
    },
    isSuccess: (status) => status >= success.min && status <= success.max,
    reservedHeaders: new Set(names.map((name) => name.toLowerCase())),
  };
}
