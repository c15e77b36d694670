import { randomUUID } from 'node:crypto';
import type { DescMethod } from '@bufbuild/protobuf';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import { Metadata, status, type StatusObject } from '@grpc/grpc-js';
import type { FastifyInstance } from 'fastify';
import { Cancellation, refusalOf } from '#contracts';
import type { Settings } from '#settings';
import type { Log } from '#telemetry';
import { invalidField, parseJson } from '#values';
import { tooLarge } from '../http/bodies.js';
import { CALL_HEADER, openCalls } from '../http/leaving.js';
import { STATUSES } from '../http/problems.js';
import { assertBodyFits } from '../input/reading.js';
import { tooManyEvents } from '../publishing/publisher.js';
import { decode, encode, type Fields } from './messages.js';
import { isPublish, jsonObject, TRANSLATIONS, type Verb } from './methods.js';
import { PublishCalls } from './publish-calls.js';

const CODES: Record<number, status> = {
  400: status.INVALID_ARGUMENT,
  401: status.UNAUTHENTICATED,
  403: status.PERMISSION_DENIED,
  404: status.NOT_FOUND,
  408: status.DEADLINE_EXCEEDED,
  409: status.FAILED_PRECONDITION,
  412: status.ABORTED,
  413: status.RESOURCE_EXHAUSTED,
  429: status.RESOURCE_EXHAUSTED,
  503: status.UNAVAILABLE,
};

const HEADERS_IN = [
  'authorization',
  'x-api-key',
  'idempotency-key',
  'if-match',
  'if-none-match',
  'traceparent',
  'tracestate',
];
const HEADERS_OUT = /^(ratelimit|retry-after|idempotent-replayed|etag)/;
/** Clients drop a call whose metadata passes 8 KiB, and a character may take nine bytes there. */
const LONGEST_DETAILS = 800;

/** A response, or the status that takes its place. */
export type Outcome = StatusObject & { response?: Buffer; body?: Fields };

interface Translated {
  method: Verb;
  url: string;
  query: Record<string, string>;
  payload?: Buffer;
  tenant?: string;
}

function failure(httpStatus: number, code: string, detail: string, metadata = new Metadata()): Outcome {
  metadata.set('hookyard-code', code);
  const grpcCode = code.startsWith('duplicate')
    ? status.ALREADY_EXISTS
    : (CODES[httpStatus] ?? status.INTERNAL);
  return { code: grpcCode, details: detail.slice(0, LONGEST_DETAILS).toWellFormed(), metadata };
}

export function outcomeOf(err: unknown, log: Log, metadata?: Metadata): Outcome {
  const refusal = refusalOf(err);
  if (refusal) return failure(STATUSES[refusal.kind], refusal.code, refusal.message, metadata);
  log.error({ err }, 'A gRPC call failed');
  return failure(
    500,
    'internal_error',
    "Hookyard failed to answer this call. The cause is in the operator's log.",
  );
}

/** Two bytes make an empty event, so a message within the size limit could still fill the heap once decoded. */
function hasMoreFieldsThan(most: number, message: Buffer): boolean {
  const reader = new BinaryReader(message);
  try {
    for (let fields = 0; reader.pos < reader.len; fields++) {
      if (fields === most) return true;
      const [number, wireType] = reader.tag();
      reader.skip(wireType, number);
    }
  } catch {
    // Decoding meets the same fault, and names it.
  }
  return false;
}

/**
 * Answers a gRPC message by its REST route, in process, so that keys, rules and limits are the very same code. That costs
 * as much as a publish does, so those call the route's function.
 */

export class Bridge {
  constructor(
    private readonly http: FastifyInstance,
    private readonly publishes: PublishCalls,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  /** `message` is as it came, or its fields. `gone` tells a route that waits that its client has left. */
  async answer(
    method: DescMethod,
    message: Buffer | Fields,
    given: Metadata,
    gone?: Cancellation,
  ): Promise<Outcome> {
    const metadata = new Metadata();
    const call = gone && randomUUID();
    if (call) openCalls.set(call, gone);
    try {
      const headers: Record<string, string> = call ? { [CALL_HEADER]: call } : {};
      for (const name of HEADERS_IN) for (const value of given.get(name)) headers[name] = value.toString();
      const reply = { header: (name: string, value: unknown) => metadata.set(name, String(value)) };
      const { tenant, ...request } = this.#request(method, message);
      let body: Fields;
      if (isPublish(method))
        body = await this.publishes.answer(
          { tenant, url: request.url, headers, body: request.payload! },
          reply,
        );
      else {
        const { statusCode, rawPayload, headers: sent } = await this.http.inject({ ...request, headers });
        for (const [name, value] of Object.entries(sent))
          if (HEADERS_OUT.test(name)) reply.header(name, value);
        body = (rawPayload.length > 0 ? parseJson(rawPayload) : {}) as Fields;
        if (statusCode >= 400)
          return failure(statusCode, body.code as string, body.detail as string, metadata);
      }
      const response = encode(method.output, TRANSLATIONS[method.name]!.answer?.(body) ?? body);
      return { code: status.OK, details: '', metadata, response, body };
    } catch (err) {
      return outcomeOf(err, this.log, metadata);
    } finally {
      if (call) openCalls.delete(call);
    }
  }

  #request(method: DescMethod, message: Buffer | Fields): Translated {
    const { route, query = [], body = jsonObject } = TRANSLATIONS[method.name]!;
    const [verb, template] = route.split(' ') as [Verb, string];
    if (Buffer.isBuffer(message)) this.#checkSize(message, isPublish(method));
    const fields = Buffer.isBuffer(message) ? decode(method.input, message) : { ...message };
    const tenant = fields.tenant as string | undefined;
    const path = template.startsWith('/v1/') ? template : `/v1/tenants/{tenant}${template}`;
    const url = path.replace(/\{(\w+)\}/g, (_, name: string) => {
      const value = fields[name] as string | undefined;
      delete fields[name];
      // An empty segment, or one of dots, would lead to another route.
      if (value === undefined || /^\.{1,2}$/.test(value)) throw invalidField(name, 'Is required.');
      return encodeURIComponent(value);
    });
    if (verb === 'GET' || verb === 'DELETE')
      return { method: verb, url, query: fields as Record<string, string> };

    const given = Object.fromEntries(Object.entries(fields).filter(([name]) => query.includes(name)));
    const payload = body(fields, this.settings);
    const { bodyLimit } = this.http.initialConfig;
    if (payload.length > bodyLimit!) throw tooLarge(bodyLimit!);
    return { method: verb, url, query: given as Record<string, string>, payload, tenant };
  }

  #checkSize(message: Buffer, holdsEvents: boolean): void {
    if (!holdsEvents) assertBodyFits(message);
    else if (hasMoreFieldsThan(this.settings.maxRequestEvents + 1, message))
      throw tooManyEvents(this.settings);
  }
}
