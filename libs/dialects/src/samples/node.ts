import { program, type Language, type Recipe } from './recipe.js';

function inNode({
  algorithm,
  encoding,
  key,
  separator,
  handshake,
  signed,
  expected,
  given,
  time,
}: Recipe): string {
  return program(
    `import { createHmac, timingSafeEqual } from "node:crypto";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";

const secret = process.env.SECRET;
const key = ${key === 'whsec' ? 'secret.startsWith("whsec_") ? Buffer.from(secret.slice(6), "base64") : ' : ''}secret;

function isSigned(headers, body) {`,
    time && `  if (!(Math.abs(Date.now() / 1000 - ${time}) <= 300)) return false;`,
    `  const digest = createHmac("${algorithm}", key)`,
    ...signed.map((part) => `    .update(${part})`),
    `    .digest("${encoding}");
  const expected = Buffer.from(${expected});
  return ${separator === null ? `[${given}]` : `${given}.split(${JSON.stringify(separator)})`}
    .map((text) => Buffer.from(text))
    .some((given) => given.length === expected.length && timingSafeEqual(given, expected));
}

createServer(async (request, response) => {`,
    handshake === 'cloudevents' &&
      `  if (request.method === "OPTIONS") return response.writeHead(200, { "WebHook-Allowed-Origin": "*" }).end();`,
    `  const body = await buffer(request).catch(() => "");
  if (!isSigned(request.headers, body)) return response.writeHead(401).end("Wrong signature");`,
    handshake === 'event-grid' &&
      `  if (request.headers["aeg-event-type"] === "SubscriptionValidation")
    return response.end(JSON.stringify({ validationResponse: JSON.parse(body)[0].data.validationCode }));`,
    `  console.log(body.toString());
  response.end();
}).listen(process.env.PORT ?? 3000, process.env.HOST);`,
  );
}

export const node: Language = {
  files: { receiver: 'receiver.mjs', producer: 'producer.mjs' },
  command: 'node',
  header: (name) => `(headers[${name}] ?? "")`,
  receiver: inNode,
  producer: `import { Hookyard } from "@hookyard/client";

const { HOOKYARD_URL: url, HOOKYARD_API_KEY: key, HOOKYARD_TENANT: tenant } = process.env;
const event = { type: "order.shipped", key: "ord_123", data: { shipping_method: "express" } };
console.log("Published", await new Hookyard({ url, key }).events.publish(tenant, event));
`,
};
