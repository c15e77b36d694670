import base64, hmac, json, os, time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

secret = os.environ["SECRET"]
key = base64.b64decode(secret[6:] + "==") if secret.startswith("whsec_") else secret.encode()


def is_signed(headers, body):
    if not headers.get("webhook-timestamp", "").isdecimal() or abs(time.time() - int(headers.get("webhook-timestamp", ""))) > 300:
        return False
    mac = hmac.digest(key, headers.get("webhook-id", "").encode() + ".".encode() + headers.get("webhook-timestamp", "").encode() + ".".encode() + body, "sha256")
    digest = base64.b64encode(mac).decode()
    expected = ("v1," + digest).encode()
    given = headers.get("webhook-signature", "").split(" ")
    return any(hmac.compare_digest(one.encode(), expected) for one in given)


class Receiver(BaseHTTPRequestHandler):
    def answer(self, status, text=""):
        self.send_response(status)
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text.encode())

    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        if not is_signed(self.headers, body):
            return self.answer(401, "Wrong signature")
        print(body.decode(), flush=True)
        self.answer(200)

    do_PUT = do_PATCH = do_POST


ThreadingHTTPServer((os.environ.get("HOST", ""), int(os.environ.get("PORT", 3000))), Receiver).serve_forever()
