"""Subscribes, publishes and reads the delivery, knowing only what gRPC reflection tells it.

Usage: reflection_client.py HOST:PORT TENANT RECEIVER_URL, with the key in HOOKYARD_API_KEY.
"""

import os
import sys
import time

import grpc
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

address, tenant, url = sys.argv[1:]
channel = grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)])
reflection = ProtoReflectionDescriptorDatabase(channel)
pool = DescriptorPool(reflection)
methods = {
    method.name: method for name in reflection.get_services() for method in pool.FindServiceByName(name).methods
}


def call(name, **fields):
    method = methods[name]
    request, response = GetMessageClass(method.input_type), GetMessageClass(method.output_type)
    path = f"/{method.containing_service.full_name}/{name}"
    send = channel.unary_unary(path, request.SerializeToString, response.FromString)
    return send(request(**fields), metadata=[("x-api-key", os.environ["HOOKYARD_API_KEY"])], timeout=30)


data = '{"id": 9007199254740993, "note": "é"}'.encode()
wanted = {"url": url, "event_types": ["order.*"], "signed": False, "headers": {"X-Partner": "python"}}
subscription = call("CreateSubscription", tenant=tenant, subscription=wanted).subscription
assert not subscription.signed and list(subscription.headers) == ["X-Partner"], subscription.id
event_id = call("Publish", tenant=tenant, event={"type": "order.shipped", "data": data}).id

deadline = time.monotonic() + 30
while not (found := call("ListDeliveries", tenant=tenant, event_id=event_id, status="succeeded").deliveries):
    assert time.monotonic() < deadline, "The event was not delivered."
    time.sleep(0.1)
delivery = call("GetDelivery", tenant=tenant, id=found[0].id).delivery
assert data in delivery.payload and delivery.attempts[0].status_code == 200, delivery
print(f"{delivery.id} {delivery.status}: {delivery.payload.decode()}")
