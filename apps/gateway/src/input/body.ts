import type { FastifyRequest } from 'fastify';
import { plainUtf8 } from '#events';
import { checkJson, JsonError, Refusal } from '#values';

const JSON_LINES = /^application\/(x-)?(ndjson|jsonl|jsonlines)\b/i;
const FORM = /^(?:[\w.[\]%-]+=|--)/;
/** Past any setting, for checking one part of a body. The route applies the limit itself to the whole. */
export const DEEPEST = 2000;
const MOST_LINES = 10_000;

/** JSON Lines as an array. Each line is checked alone, so that no two can pass as one value. */
function linesAsArray(body: Buffer): Buffer {
  let line = 1;
  let counted = 0;
  const items: string[] = [];
  for (const { 0: value, index: at } of body.toString('latin1').matchAll(/[^ \t\r\n][^\n]*/g)) {
    for (; counted < at; counted++) if (body[counted] === 0x0a) line++;
    try {
      checkJson(body.subarray(at, at + value.length), DEEPEST);
    } catch (error) {
      if (!(error instanceof JsonError)) throw error;
      throw new Refusal('invalid', 'invalid_json', `Line ${line}: ${error.message.replace('line 1, ', '')}`);
    }
    if (items.push(value) > MOST_LINES)
      throw new Refusal(
        'too_large',
        'too_many_events',
        'The request has more lines than the limit of events. Split it up.',
      );
  }
  return Buffer.from(`[${items.join()}]`, 'latin1');
}

/** The body as JSON in plain UTF-8. It is expanded only here, once the caller has been let in. */
export function bodyOf(request: FastifyRequest): Buffer | undefined {
  const sent = request.body as Buffer | undefined;
  if (!sent?.length) return undefined;
  const { 'content-type': type, 'content-encoding': encoding } = request.headers;
  const body = plainUtf8(sent, type, encoding, request.server.initialConfig.bodyLimit!);
  if (type === undefined || type === 'application/json') return body;
  if (JSON_LINES.test(type)) return linesAsArray(body);
  if (type.includes('form') && FORM.test(body.toString('latin1', 0, 100))) {
    const message = `The body is a form. Send JSON, as in curl -d '{"name": "value"}'.`;
    throw new Refusal('invalid', 'invalid_json', message);
  }
  return body;
}
