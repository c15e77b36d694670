#!/bin/sh
# Writes the secrets that docker-compose.yml needs to .env, or to the file given. It never replaces a file.
set -euC
umask 077
for name in HOOKYARD_ADMIN_KEY HOOKYARD_MASTER_KEY HOOKYARD_SERVICE_KEY KAFKA_PASSWORD POSTGRES_PASSWORD GRAFANA_PASSWORD; do
  echo "$name=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')"
done >"${1:-$(dirname "$0")/../../.env}"
