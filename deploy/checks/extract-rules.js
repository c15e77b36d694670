/** Prints the rendered chart's alerts and its dashboard's queries as one rule file, for promtool to parse. */
import { readFileSync } from 'node:fs';
import { parseAllDocuments, stringify } from 'yaml';

const objects = parseAllDocuments(readFileSync(process.argv[2], 'utf8')).map((document) => document.toJS());
const ofKind = (kind) => objects.find((object) => object?.kind === kind);

const { panels } = JSON.parse(ofKind('ConfigMap').data['hookyard.json']);
const rules = panels
  .flatMap(({ targets }) => targets)
  .map(({ expr }, index) => ({ record: `query_${index}`, expr: expr.replaceAll('$__rate_interval', '5m') }));
console.log(stringify({ groups: [...ofKind('PrometheusRule').spec.groups, { name: 'dashboard', rules }] }));
