import { isJson } from '#values';

const NEWLINE = Buffer.from('\n');

/** Within JSON, a line break is only white space. Any other body becomes a JSON string. */
function lineOf(body: Buffer): Buffer {
  if (!isJson(body, Infinity)) return Buffer.from(JSON.stringify(body.toString()));
  return body.includes(10) || body.includes(13)
    ? Buffer.from(body.toString().replace(/[\r\n]+/g, ' '))
    : body;
}

export function jsonLines(bodies: Buffer[]): Buffer {
  return Buffer.concat(bodies.flatMap((body) => [lineOf(body), NEWLINE]));
}
