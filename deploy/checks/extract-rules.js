/** Prints the rendered chart's alerts and the queries of its dashboard and its autoscaling as one rule file, for promtool to parse. */
import { readFileSync } from 'node:fs';
import { parseAllDocuments, stringify } from 'yaml';

const objects = parseAllDocuments(readFileSync(process.argv[2], 'utf8')).map((document) => document.toJS());
const ofKind = (kind) => objects.find((object) => object?.kind === kind);

const { panels } = JSON.parse(ofKind('ConfigMap').data['hookyard.json']);
const scaling = objects
  .filter((object) => object?.kind === 'ScaledObject')
  .map(({ spec }) => ({ expr: spec.triggers[0].metadata.query }));
const rules = [...panels.flatMap(({ targets }) => targets), ...scaling].map(({ expr }, index) => ({
  record: `query_${index}`,
  expr: expr.replaceAll('$__rate_interval', '5m'),
}));
console.log(stringify({ groups: [...ofKind('PrometheusRule').spec.groups, { name: 'dashboard', rules }] }));
