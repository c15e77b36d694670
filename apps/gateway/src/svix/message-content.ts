import { jsonString, type SvixExtras } from '#events';
import { invalidField, isJson, isJsonObject, stringifyJson, type Json, type JsonObject } from '#values';
import type { SvixMessageBody } from './bodies.js';

const LARGEST_PARAMS = 4096;

function contentTypeIn(headers: Json | undefined): string | undefined {
  const given = Object.entries(isJsonObject(headers) ? headers : {}).find(([name]) =>
    /^content-type$/i.test(name),
  )?.[1];
  if (given === undefined || (typeof given === 'string' && /^[\w.+-]+\/[ -~]{1,200}$/.test(given)))
    return given;
  throw invalidField(
    'transformationsParams.headers',
    'Its content-type must be a media type, such as text/xml.',
  );
}

/** Svix's clients put a raw payload and its type among the parameters of transformations. */
export function contentOf(
  { tags, transformationsParams }: SvixMessageBody,
  payload: Buffer | undefined,
  maxDepth: number,
): { payload: Buffer; svix: SvixExtras | undefined } {
  const { rawPayload: raw = null, ...params }: JsonObject = transformationsParams ?? {};
  if (raw !== null && typeof raw !== 'string')
    throw invalidField('transformationsParams.rawPayload', 'Must be a string.');
  const json = stringifyJson(params);
  if (Buffer.byteLength(json) > LARGEST_PARAMS)
    throw invalidField(
      'transformationsParams',
      `Is larger than the limit of ${LARGEST_PARAMS} bytes. Move its data to the payload.`,
    );
  const isText = raw !== null && !isJson(Buffer.from(raw), maxDepth);
  const data = raw === null ? payload : isText ? jsonString(raw) : Buffer.from(raw);
  if (!data) throw invalidField('payload', 'Is required. Give a JSON object.');
  const svix: SvixExtras = {
    tags: tags?.length ? tags : undefined,
    params: json === '{}' ? undefined : JSON.parse(json),
    isText: isText || undefined,
    contentType: contentTypeIn(params.headers),
  };
  return { payload: data, svix: Object.values(svix).some(Boolean) ? svix : undefined };
}
