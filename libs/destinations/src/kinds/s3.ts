import { hash } from 'node:crypto';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { described, matching, text } from '#values';
import { AWS_FIELDS, awsFailure, codeIn, plainUrl, serverAt, signing, type AwsFields } from '../aws.js';
import { kind, rejected, type Failure, type HttpAnswer, type Message } from '../kind.js';

type Fields = AwsFields & { bucket: string; prefix?: string; endpoint?: string };

const compress = promisify(gzip);
const anyText = text(512);
/** URLs resolve these segments away, so the object would be somewhere else. */
const prefix = described(
  anyText.schema,
  (value) =>
    anyText(value) ??
    (/^\/|\/\/|(^|\/)\.\.?\//.test(value as string)
      ? 'Must be like webhooks/, with no slash at its start and no empty, "." or ".." folder.'
      : undefined),
);

/** AWS's certificate covers no name with a further dot in it. */
function bucketUrl({ bucket, region, endpoint }: Fields): string {
  if (endpoint) return `${endpoint.replace(/\/+$/, '')}/${bucket}`;
  const host = `s3.${region}.amazonaws.com`;
  return /^[a-z\d-]+$/.test(bucket) ? `https://${bucket}.${host}` : `https://${host}/${bucket}`;
}

/** Names sort by the time of writing, so a reader who goes by name has each key in order. */
function nameOf({ prefix = '' }: Fields, { at, attemptId }: Message): string {
  const time = new Date(at).toISOString();
  return `${prefix}${time.slice(0, 10).replaceAll('-', '/')}/${time.replace(/[-:.]/g, '')}-${attemptId}.jsonl.gz`;
}

function failureOf(answer: HttpAnswer, { bucket }: Fields): Failure {
  const code = codeIn(answer);
  if (code === 'NoSuchBucket')
    return rejected(`The bucket ${bucket} does not exist. Create it, or correct its name.`);
  if (/Redirect|AuthorizationHeaderMalformed|IllegalLocation/.test(code))
    return rejected(`The bucket ${bucket} is in another region. Correct the region.`);
  if (code === 'EntityTooLarge' || answer.status === 413)
    return rejected("The object is too large for the bucket. Lower the subscription's batch.maxBytes.");
  if (code === 'MetadataTooLarge')
    return rejected("The headers are too large for an object's metadata, which holds 2 KB. Remove some.");
  return awsFailure('S3', answer, 's3:PutObject on the bucket');
}

export const s3 = kind<Fields>({
  title: 'S3',
  about: 'Webhooks are written to your bucket in batches, as gzipped JSON Lines.',
  fields: {
    bucket: {
      label: 'Bucket',
      required: true,
      rule: matching(/^[a-zA-Z\d][\w.-]{1,61}[a-zA-Z\d]$/, "a bucket's name alone, such as partner-webhooks"),
      example: 'partner-webhooks',
    },
    prefix: { label: 'Prefix', rule: prefix, example: 'webhooks/' },
    endpoint: { label: 'Endpoint', rule: plainUrl, about: 'Only for a store other than AWS.' },
    ...AWS_FIELDS,
  },
  form: 'lines',
  defaults: { batch: { maxEvents: 1000 } },
  servers: (fields) => [serverAt(bucketUrl(fields), fields.endpoint ? 'endpoint' : 'bucket')],
  address: ({ bucket, prefix = '', endpoint }) =>
    `s3://${bucket}/${prefix}${endpoint ? ` at ${endpoint}` : ''}`,

  async connect(fields, means) {
    const send = await signing('s3', fields, means);
    return {
      async send(message) {
        const body = await compress(message.body, { level: 3 });
        const metadata = Object.entries(message.headers).map(
          ([name, value]) => [`x-amz-meta-${name.toLowerCase()}`, value] as const,
        );
        const answer = await send({
          url: `${bucketUrl(fields)}/${nameOf(fields, message).split('/').map(encodeURIComponent).join('/')}`,
          method: 'PUT',
          // A bucket with object lock takes nothing without the checksum.
          headers: {
            ...Object.fromEntries(metadata),
            'Content-Type': 'application/gzip',
            'Content-MD5': hash('md5', body, 'base64'),
          },
          body,
          timeoutMs: message.timeoutMs,
        });
        if ('cause' in answer) return answer;
        return answer.status === 200 && answer.headers.etag ? undefined : failureOf(answer, fields);
      },
    };
  },
});
