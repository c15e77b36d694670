import type { Dialect } from '#dialects';

const PLACEHOLDER = /(\{[^{}]+\})/;

/** JavaScript for a template's text, with each placeholder read from the header that carries it. */
function expressionOf(template: string, { headers }: Dialect): string | undefined {
  const parts = template
    .split(PLACEHOLDER)
    .filter(Boolean)
    .map((part) => {
      if (!/[{}]/.test(part)) return JSON.stringify(part);
      const header = Object.keys(headers).find((name) => headers[name] === part);
      return header && `headers[${JSON.stringify(header.toLowerCase())}]`;
    });
  return parts.includes(undefined) ? undefined : parts.join(' + ') || '""';
}

/** A Node program that answers 200 only to a rightly signed request. Undefined if the headers do not show what is signed. */
export function sampleReceiver(dialect: Dialect): string | undefined {
  const { signature } = dialect;
  if (!signature || signature.prefix) return undefined;
  const [before, after] = signature.content.split('{body}').map((part) => expressionOf(part, dialect));
  const [opening, closing] = signature.format.split('{signature}').map((part) => expressionOf(part, dialect));
  if (!before || !after || !opening || !closing) return undefined;
  const signedTime =
    signature.content.includes('{attempt.unixSeconds}') && expressionOf('{attempt.unixSeconds}', dialect);
  const given = `(headers[${JSON.stringify(signature.header.toLowerCase())}] ?? "")`;
  const present = (...parts: string[]): string[] => parts.filter((part) => part !== '""');
  return `import { createHmac, timingSafeEqual } from "node:crypto";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";

const key = ${signature.key === 'whsec' ? 'Buffer.from(process.env.SECRET.slice(6), "base64")' : 'process.env.SECRET'};

function isSigned(headers, body) {${signedTime ? `\n  if (!(Math.abs(Date.now() / 1000 - ${signedTime}) <= 300)) return false;` : ''}
  const digest = createHmac("${signature.algorithm}", key)
    ${present(before, 'body', after)
      .map((part) => `.update(${part})`)
      .join('\n    ')}
    .digest("${signature.encoding}");
  const expected = Buffer.from(${present(opening, 'digest', closing).join(' + ')});
  return ${signature.separator === null ? `[${given}]` : `${given}.split(${JSON.stringify(signature.separator)})`}
    .map((text) => Buffer.from(text))
    .some((given) => given.length === expected.length && timingSafeEqual(given, expected));
}

createServer(async (request, response) => {
  const body = await buffer(request).catch(() => "");
  if (!isSigned(request.headers, body)) return response.writeHead(401).end("Wrong signature");
  console.log(body.toString());
  response.end();
}).listen(process.env.PORT ?? 3000, process.env.HOST);
`;
}
