#!/usr/bin/env bash
# Checks the chart's values, the alerts and the queries. The tests install the chart and run the Compose file's containers.
set -euo pipefail
cd "$(dirname "$0")/.."

helm=$(bash deploy/tool.sh helm)
promtool=$(bash deploy/tool.sh promtool)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

chart=deploy/helm/hookyard
least=(--values deploy/checks/least.yaml)

check_chart() {
  "$helm" lint --strict --quiet "$chart" "$@"
  "$helm" template webhooks "$chart" "$@" >"$scratch/chart.yaml"
}

refuses() {
  if "$helm" template "$chart" "${least[@]}" --set "$1" >/dev/null 2>&1; then
    echo "The chart should refuse $1" >&2
    exit 1
  fi
}

echo '-- The chart'
check_chart "${least[@]}"
check_chart "${least[@]}" --values deploy/checks/everything.yaml
refuses existingSecret=
refuses gateway.replica=3
refuses gateway.autoscaling.mode=lag
refuses router.autoscaling.mode=lag,keda.prometheus=http://prometheus
refuses settings.MASTER_KEY=in-the-clear
refuses terminationGracePeriodSeconds=30

echo '-- Alerts and queries'
"$promtool" test rules deploy/checks/alerts.test.yaml
node deploy/checks/extract-rules.js "$scratch/chart.yaml" >"$scratch/alerts.yaml"
cp deploy/compose/prometheus.yaml "$scratch"
"$promtool" check config "$scratch/prometheus.yaml"
