#!/usr/bin/env bash
# Tries the built product with the newest TypeScript and Python clients of Svix, and with its Go client.
# Needs python3-venv and Go. The Go journey is written for the client's version 1.44.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
work=$(mktemp -d)
chmod a+x "$work"
cd "$work"
trap 'kill $(jobs -p); wait; rm -rf "$work"' EXIT

cp "$here"/journey.* .
echo '{"type": "module"}' >package.json
npm install --silent svix@latest
python3 -m venv python
python/bin/pip install --quiet svix
go mod init journey 2>/dev/null
go get github.com/svix/svix-webhooks/go@v1.44.0
go build -o journey journey.go

free_port() { python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'; }
for name in HTTP GRPC OPS; do export "HOOKYARD_${name}_PORT=$(free_port)"; done
export HOOKYARD_ADMIN_KEY=admin-key-for-this-run-only-0123456789 HOOKYARD_ALLOWED_NETWORKS=127.0.0.0/8
node "$here/../../../dist/apps/cli/src/main.js" serve >server.log 2>&1 &
until grep -q '"msg":"Ready"' server.log; do
  kill -0 $! || { cat server.log && exit 1; }
  sleep 0.5
done

export HOOKYARD_URL=http://127.0.0.1:$HOOKYARD_HTTP_PORT HOOKYARD_API_KEY=$HOOKYARD_ADMIN_KEY
status=0
node journey.js || status=1
python/bin/python journey.py || status=1
./journey || status=1
if grep '"level":"error"' server.log; then status=1; fi
exit "$status"
