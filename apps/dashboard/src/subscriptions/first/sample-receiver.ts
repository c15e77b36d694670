import type { Dialect } from '#dialects';

type Signature = NonNullable<Dialect['signature']>;

/** Expressions in one language. */
interface Recipe extends Pick<Signature, 'algorithm' | 'encoding' | 'key' | 'separator'> {
  handshake: Dialect['handshake'];
  signed: string[];
  expected: string;
  given: string;
  time: string | undefined;
}

const PLACEHOLDER = /(\{[^{}]+\})/;

/** Nothing if the headers do not show what is signed. `header` gives the expression that reads one. */
function recipeOf(
  { signature, headers, handshake }: Dialect,
  header: (quotedName: string) => string,
): Recipe | undefined {
  if (!signature || signature.prefix) return undefined;
  const read = (name: string | undefined): string | undefined =>
    name && header(JSON.stringify(name.toLowerCase()));
  const partsOf = (template: string, own: string, variable: string): (string | undefined)[] =>
    template
      .split(PLACEHOLDER)
      .filter(Boolean)
      .map((part) => {
        if (part === own) return variable;
        return /[{}]/.test(part)
          ? read(Object.keys(headers).find((name) => headers[name] === part))
          : JSON.stringify(part);
      });
  const [signed, expected] = [
    partsOf(signature.content, '{body}', 'body'),
    partsOf(signature.format, '{signature}', 'digest'),
  ];
  if ([...signed, ...expected].includes(undefined)) return undefined;
  const [time] = signature.content.includes('{attempt.unixSeconds}')
    ? partsOf('{attempt.unixSeconds}', '', '')
    : [];
  return {
    ...signature,
    handshake,
    signed: signed as string[],
    expected: expected.join(' + '),
    given: read(signature.header)!,
    time,
  };
}

/** Lines that do not apply are left out. */
const program = (...lines: (string | false | undefined)[]): string =>
  `${lines.filter((line) => typeof line === 'string').join('\n')}\n`;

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

const PYTHON_DIGESTS = {
  hex: 'mac.hex()',
  base64: 'base64.b64encode(mac).decode()',
  base64url: 'base64.urlsafe_b64encode(mac).decode().rstrip("=")',
};

function inPython({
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
    `import base64, hmac, json, os, time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

secret = os.environ["SECRET"]
key = ${key === 'whsec' ? 'base64.b64decode(secret[6:] + "==") if secret.startswith("whsec_") else ' : ''}secret.encode()


def is_signed(headers, body):`,
    time &&
      `    if not ${time}.isdecimal() or abs(time.time() - int(${time})) > 300:
        return False`,
    `    mac = hmac.digest(key, ${signed.map((part) => (part === 'body' ? part : `${part}.encode()`)).join(' + ')}, "${algorithm}")
    digest = ${PYTHON_DIGESTS[encoding]}
    expected = (${expected}).encode()
    given = ${separator === null ? `[${given}]` : `${given}.split(${JSON.stringify(separator)})`}
    return any(hmac.compare_digest(one.encode(), expected) for one in given)


class Receiver(BaseHTTPRequestHandler):
    def answer(self, status, text=""):
        self.send_response(status)`,
    handshake === 'cloudevents' && `        self.send_header("WebHook-Allowed-Origin", "*")`,
    `        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text.encode())
`,
    handshake === 'cloudevents' &&
      `    def do_OPTIONS(self):
        self.answer(200)
`,
    `    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        if not is_signed(self.headers, body):
            return self.answer(401, "Wrong signature")`,
    handshake === 'event-grid' &&
      `        if self.headers.get("aeg-event-type") == "SubscriptionValidation":
            code = json.loads(body)[0]["data"]["validationCode"]
            return self.answer(200, json.dumps({"validationResponse": code}))`,
    `        print(body.decode(), flush=True)
        self.answer(200)

    do_PUT = do_PATCH = do_POST


ThreadingHTTPServer((os.environ.get("HOST", ""), int(os.environ.get("PORT", 3000))), Receiver).serve_forever()`,
  );
}

export const LANGUAGES = {
  Node: {
    command: 'node receiver.mjs',
    header: (name: string): string => `(headers[${name}] ?? "")`,
    write: inNode,
  },
  Python: {
    command: 'python3 receiver.py',
    header: (name: string): string => `headers.get(${name}, "")`,
    write: inPython,
  },
};

/** A program that passes the dialect's handshake, and answers 200 only to a rightly signed request. */
export function sampleReceiver(dialect: Dialect, language: keyof typeof LANGUAGES): string | undefined {
  const { header, write } = LANGUAGES[language];
  const recipe = recipeOf(dialect, header);
  return recipe && write(recipe);
}
