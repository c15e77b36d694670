import json, os, sys, time, urllib.error, urllib.parse, urllib.request, uuid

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
