#!/usr/bin/env bash
# Tries the built product with other people's tools: Python's grpcio by reflection, and Schemathesis.
# Schemathesis makes up URLs, so everything runs in a network namespace that has only loopback.
# Needs Linux, root, python3-venv, iproute2, and Kafka in the cache (run "npm test" or "npm start" once).
set -euo pipefail
script=$(realpath "$0")
root=$(dirname "$script")/../..
python=${PYTHON_TOOLS:-${XDG_CACHE_HOME:-$HOME/.cache}/hookyard/python-tools}

if [ "${1:-}" != --isolated ]; then
  if [ ! -x "$python/bin/schemathesis" ]; then
    python3 -m venv "$python"
    "$python/bin/pip" install --quiet grpcio grpcio-reflection 'schemathesis>=4,<5'
  fi
  exec unshare --net env -i PATH="$PATH" HOME="$HOME" XDG_CACHE_HOME="${XDG_CACHE_HOME:-$HOME/.cache}" \
    PYTHON_TOOLS="$python" EXAMPLES="${EXAMPLES:-25}" bash "$script" --isolated
fi

[ -z "$(ip route)" ] || { echo 'This network is not isolated.' >&2 && exit 1; }
ip link set lo up
work=$(mktemp -d)
chmod a+x "$work"
cd "$work"
trap 'kill $(jobs -p); wait; rm -rf "$work"' EXIT

export HOOKYARD_ADMIN_KEY=admin-key-for-this-run-only-0123456789 HOOKYARD_ALLOWED_NETWORKS=127.0.0.0/8
export HOOKYARD_HOST=127.0.0.1 HOOKYARD_DNS_SERVERS=127.0.0.1:5353
export HOOKYARD_{CHANGE,TEST,ROTATION}_RATE_LIMIT=1000000
hookyard=(node "$root/dist/apps/cli/src/main.js")
"${hookyard[@]}" serve >server.log 2>&1 &
server=$!
"${hookyard[@]}" listen --port 4000 >/dev/null &
until grep -q '"msg":"Ready"' server.log; do
  kill -0 "$server" || { cat server.log && exit 1; }
  sleep 0.5
done

for tenant in partner other; do "${hookyard[@]}" tenants put "$tenant" >/dev/null; done
key=$("${hookyard[@]}" keys create -t partner -p view,edit,publish --json | node -p 'JSON.parse(fs.readFileSync(0)).key')
HOOKYARD_API_KEY=$key "$python/bin/python" "$root/test/outside/reflection_client.py" \
  127.0.0.1:8081 partner http://127.0.0.1:4000/
subscription=$("${hookyard[@]}" subscriptions -t partner --json | node -p 'JSON.parse(fs.readFileSync(0)).id')

status=0
# Takes the key, the path parameters to hold fixed so that requests get past the 404, and filters.
fuzz() {
  printf '[parameters]\n%b\n' "$2" >schemathesis.toml
  "$python/bin/schemathesis" run http://127.0.0.1:8080/openapi.json --header "Authorization: Bearer $1" \
    --checks not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,response_schema_conformance \
    --phases examples,coverage,fuzzing --max-examples "$EXAMPLES" --seed 1 --continue-on-failure \
    --suppress-health-check all "${@:3}" || status=1
}
admins='^/v1/(tenants(/.tenant.)?$|tenants/.tenant./keys|event-types|dialects|dead-deliveries|rejected-events)'
one='/(subscriptions|webhooks)/.(id|subscriptionId).'
fuzz "$key" "tenant = 'partner'\nid = '$subscription'\nsubscriptionId = '$subscription'" --include-path-regex "$one" --exclude-method DELETE
fuzz "$key" "tenant = 'partner'" --exclude-path-regex "$admins"
fuzz "$HOOKYARD_ADMIN_KEY" "tenant = 'other'" --include-path-regex "$admins|portal-links" --exclude-operation-id deleteTenant
fuzz "$HOOKYARD_ADMIN_KEY" '' --include-path '/v1/tenants/{tenant}'
if grep '"level":"error"' server.log; then status=1; fi
exit "$status"
