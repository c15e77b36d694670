"""A journey with Svix's Python client. `run.sh` starts it."""

import os
import queue
import threading
import time
import uuid
from datetime import datetime, timedelta, timezone
from http.server import BaseHTTPRequestHandler, HTTPServer

from svix import api
from svix.api.message import message_in_raw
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
assert svix.message_attempt.list_by_endpoint(uid, endpoint.id).data
assert svix.message_attempt.get(uid, message.id, attempts[0].id).id == attempts[0].id

rotated = svix.endpoint.rotate_secret(uid, endpoint.id, api.EndpointSecretRotateIn())
assert rotated.key == svix.endpoint.get_secret(uid, endpoint.id).key
svix.endpoint.set_headers(uid, endpoint.id, api.EndpointHeadersIn(headers={"X-A": "1"}))
svix.endpoint.patch_headers(uid, endpoint.id, api.EndpointHeadersPatchIn(headers={"X-B": "2"}))
assert svix.endpoint.get_headers(uid, endpoint.id).headers == {"X-A": "1", "X-B": "2"}
assert svix.endpoint.patch(uid, endpoint.id, api.EndpointPatch(description="Main")).description == "Main"
assert svix.application.patch(uid, api.ApplicationPatch(name="Renamed")).name == "Renamed"
assert svix.event_type.patch(event_type, api.EventTypePatch(description="Settled")).description == "Settled"

raw = message_in_raw(event_type, "a,b", "text/csv")
raw.channels, raw.tags = ["eu"], ["raw"]
raw_id = svix.message.create(uid, raw).id
assert arrivals.get(timeout=30)[0] == b"a,b"
assert [one.id for one in svix.message.list(uid, api.MessageListOptions(tag="raw")).data] == [raw_id]
svix.message.expunge_content(uid, raw_id)

code = "function handler(webhook) { webhook.payload = webhook.env; return webhook; }"
svix.endpoint.transformation.patch(uid, endpoint.id, api.EndpointTransformationPatch(code=code, enabled=True, variables={"A": "1"}))
assert svix.endpoint.transformation.get(uid, endpoint.id).variables == {"A": "1"}
svix.endpoint.send_example(uid, endpoint.id, api.EventExampleIn(event_type=event_type))
assert arrivals.get(timeout=30)[0] == b'{"A":"1"}'
svix.endpoint.replay_missing(uid, endpoint.id, api.ReplayIn(since=datetime.now(timezone.utc) - timedelta(hours=1)))

svix.endpoint.recover(uid, endpoint.id, api.RecoverIn(since=datetime.now(timezone.utc) - timedelta(hours=1)))
assert svix.authentication.app_portal_access(uid, api.AppPortalAccessIn()).token
svix.authentication.expire_all(uid, api.ApplicationTokenExpireIn(session_ids=["ann"]))
svix.health.get()
svix.endpoint.delete(uid, endpoint.id)
svix.application.delete(uid)
svix.event_type.delete(event_type, api.EventTypeDeleteOptions(expunge=True))
print("The Python client passed.")
