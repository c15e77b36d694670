import { program, type Language, type Recipe } from './recipe.js';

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

const PRODUCER = `import json, os, sys, time, urllib.error, urllib.parse, urllib.request, uuid

# With an id of its own, an event that is sent again is still one event.
event = {"id": str(uuid.uuid4()), "type": "order.shipped", "key": "ord_123", "data": {"shipping_method": "express"}}
tenant = urllib.parse.quote(os.environ["HOOKYARD_TENANT"], safe="")
request = urllib.request.Request(
    f"{os.environ['HOOKYARD_URL']}/v1/tenants/{tenant}/events",
    json.dumps(event).encode(),
    {"Authorization": f"Bearer {os.environ['HOOKYARD_API_KEY']}", "Content-Type": "application/json"},
)

for attempt in range(5):
    try:
        with urllib.request.urlopen(request, timeout=30) as answer:
            print("Published", answer.read().decode())
            sys.exit()
    except urllib.error.HTTPError as error:
        if error.code < 500 and error.code != 429:
            sys.exit(error.read().decode())
    except OSError as error:
        print(error, file=sys.stderr)
    time.sleep(2**attempt)
sys.exit("Hookyard is away.")
`;

export const python: Language = {
  files: { receiver: 'receiver.py', producer: 'producer.py' },
  command: 'python3',
  header: (name) => `headers.get(${name}, "")`,
  receiver: inPython,
  producer: PRODUCER,
};
