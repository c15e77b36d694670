import type { Request } from 'aws4';
import { described, matching } from '#values';
import {
  rejected,
  type DestinationField,
  type Failure,
  type HttpAnswer,
  type HttpRequest,
  type Means,
  type Server,
} from './kind.js';

export interface AwsFields {
  region: string;
  accessKeyId: string;
  secretAccessKey: string;
}

const key = matching(/^[!-~]{1,256}$/, 'the key as it was issued, with no space in it');

export const AWS_FIELDS: Record<keyof AwsFields, DestinationField> = {
  region: {
    label: 'Region',
    required: true,
    rule: matching(/^[a-z\d][a-z\d-]{0,39}$/, 'a region such as eu-west-1'),
    example: 'eu-west-1',
  },
  accessKeyId: { label: 'Access key ID', required: true, rule: key },
  secretAccessKey: {
    label: 'Secret access key',
    required: true,
    secret: true,
    rule: described(key.schema, key, (given) => (typeof given === 'string' ? given.trim() : given)),
  },
};

/** It is shown to whoever may view, so it can hold no password and no query. */
export const plainUrl = described({ type: 'string', maxLength: 1024 }, (value) =>
  typeof value === 'string' &&
  /^https?:\/\/[!-~]{1,1000}$/i.test(value) &&
  !/[@?#\\]/.test(value) &&
  URL.canParse(value)
    ? undefined
    : 'Must be an https:// URL with no user, password or query.',
);

export function serverAt(url: string, field: string): Server & { field: string } {
  const { hostname, port, protocol } = new URL(url);
  const isSecure = protocol === 'https:';
  return { field, host: `${hostname}:${port || (isSecure ? 443 : 80)}`, isSecure };
}

/** Gives what sends signed requests. Only these credentials sign, and nothing of the host's is looked for. */
export async function signing(
  service: 's3' | 'sqs',
  { region, accessKeyId, secretAccessKey }: AwsFields,
  means: Means,
): Promise<(request: HttpRequest) => Promise<HttpAnswer | Failure>> {
  const { default: aws4 } = await import('aws4');
  return (request) => {
    const { method, headers, body } = request;
    const { host, pathname: path } = new URL(request.url);
    const signed: Request = aws4.sign(
      { service, region, host, path, method, headers, body },
      { accessKeyId, secretAccessKey },
    );
    const { Host, 'Content-Length': length, ...others } = signed.headers as Record<string, string>;
    return means.request({ ...request, headers: others });
  };
}

/** The error's name, from an answer in JSON or XML. */
export function codeIn({ body }: HttpAnswer): string {
  return /(?:"__type"\s*:\s*"(?:[\w.]*#)?|<Code>)([\w.]{1,80})["<]/.exec(body.toString())?.[1] ?? '';
}

/** For the errors that both services have. `permission` is the one that a policy must allow. */
export function awsFailure(service: string, answer: HttpAnswer, permission: string): Failure {
  const { status } = answer;
  const code = codeIn(answer);
  if (
    /InvalidClientTokenId|InvalidAccessKeyId|Signature|UnrecognizedClient|InvalidSecurity|AuthFailure/.test(
      code,
    )
  )
    return rejected(
      `${service} refused the credentials (${code}). Check accessKeyId, secretAccessKey and region.`,
    );
  if (code.startsWith('AccessDenied'))
    return rejected(`${service} denied access to these credentials. Allow them ${permission}.`);
  if (/^kms/i.test(code))
    return rejected(
      `${service} could not use its encryption key (${code}). Allow these credentials kms:GenerateDataKey and kms:Decrypt.`,
    );
  if (status >= 500 || status === 429 || /Throttl|SlowDown/.test(code))
    return {
      cause: 'connection',
      message: `${service} is busy or failing (${code || status}). It is tried again more slowly.`,
    };
  return code
    ? rejected(`${service} refused the message (${code}). Look that error up in its manual.`)
    : {
        cause: 'protocol',
        message: `The server answered ${status}, and not as ${service} does. Check its address.`,
      };
}
