import { isUtf8 } from 'node:buffer';
import type { FastifyRequest } from 'fastify';
import {
  binaryEnvelope,
  checkEventSize,
  dataAsJson,
  isStructured,
  type Envelope,
  type EventLimits,
} from '#events';
import { invalidField } from '#values';

const PREFIX = 'ce-';

/** As the HTTP binding says: any quotes come off, and then the percent-encoding. */
function headerText(name: string, given: string): string {
  const quoted = /^"(.*)"$/.exec(given)?.[1]?.replace(/\\(.)/g, '$1');
  const latin1 = (quoted ?? given).replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  const bytes = Buffer.from(latin1, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  // Some SDKs do not encode, and their HTTP library then sends Latin-1.
  if (!given.includes('%')) return latin1;
  throw invalidField(
    PREFIX + name,
    'Is not UTF-8 once its percent-encoding is undone. Write a "%" as "%25".',
  );
}

export function isBinaryCloudEvent({ headers }: FastifyRequest): boolean {
  return (
    (headers['ce-specversion'] ?? headers['ce-type']) !== undefined && !isStructured(headers['content-type'])
  );
}

/** The headers are the envelope, and the whole body is the data. */
export function binaryCloudEvent({ headers, body }: FastifyRequest, limits: EventLimits): Envelope {
  const data = dataAsJson(
    body as Buffer | undefined,
    headers['content-type'],
    headers['content-encoding'],
    limits,
  );
  checkEventSize(data, limits);
  const attribute = (name: string): string | undefined => {
    const given = headers[PREFIX + name]?.toString();
    return given === undefined ? undefined : headerText(name, given);
  };
  return binaryEnvelope(attribute, data, PREFIX);
}
