"""A journey with Svix's Python client. Needs `pip install svix`, and a Hookyard that may send to loopback.

HOOKYARD_URL=http://127.0.0.1:8080 HOOKYARD_API_KEY=ADMIN_KEY python svix_client.py
"""

import os
import queue
import threading
import time
import uuid
from datetime import datetime, timedelta, timezone
from http.server import BaseHTTPRequestHandler, HTTPServer

from svix import api
from svix.exceptions import HttpError
from svix.webhooks import Webhook

arrivals = queue.Queue()


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        arrivals.put((self.rfile.read(int(self.headers["content-length"])), dict(self.headers)))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


server = HTTPServer(("127.0.0.1", 0), Receiver)
threading.Thread(target=server.serve_forever, daemon=True).start()
svix = api.Svix(os.environ["HOOKYARD_API_KEY"], api.SvixOptions(server_url=os.environ["HOOKYARD_URL"]))
uid = f"py-{uuid.uuid4().hex}"
event_type = f"paid.{uuid.uuid4().hex}"

svix.event_type.create(api.EventTypeIn(name=event_type, description="Paid"))
assert event_type in [one.name for one in svix.event_type.list().data]
app = svix.application.create(api.ApplicationIn(name="Python", uid=uid))
assert svix.application.get_or_create(api.ApplicationIn(name="Other", uid=uid)).id == app.id
endpoint = svix.endpoint.create(uid, api.EndpointIn(url=f"http://127.0.0.1:{server.server_port}/", channels=["eu"]))
assert [one.id for one in svix.endpoint.list(uid).data] == [endpoint.id]

sent = api.MessageIn(event_type=event_type, event_id="one", channels=["eu"], payload={"total": 2**60})
message = svix.message.create(uid, sent)
body, headers = arrivals.get(timeout=30)
Webhook(svix.endpoint.get_secret(uid, endpoint.id).key).verify(body, headers)
assert headers["svix-id"] == message.id and str(2**60).encode() in body
try:
    svix.message.create(uid, sent)
    raise AssertionError("A repeated eventId was taken")
except HttpError as error:
    assert error.status_code == 409

deadline = time.time() + 30
while not (attempts := svix.message_attempt.list_by_msg(uid, "one").data) and time.time() < deadline:
    time.sleep(0.1)
assert attempts[0].response_status_code == 204
assert svix.message.get(uid, "one").id == svix.message.list(uid).data[0].id == message.id
assert svix.message_attempt.list_attempted_messages(uid, endpoint.id).data[0].id == message.id
assert svix.message_attempt.list_attempted_destinations(uid, message.id).data[0].id == endpoint.id
svix.message_attempt.resend(uid, message.id, endpoint.id)
assert arrivals.get(timeout=30)[1]["svix-id"] == message.id
svix.endpoint.get_stats(uid, endpoint.id)
svix.endpoint.recover(uid, endpoint.id, api.RecoverIn(since=datetime.now(timezone.utc) - timedelta(hours=1)))
assert svix.authentication.app_portal_access(uid, api.AppPortalAccessIn()).token
svix.application.delete(uid)
svix.event_type.delete(event_type, api.EventTypeDeleteOptions(expunge=True))
print("The journey passed.")
