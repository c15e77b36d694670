import {
  compileDialect,
  LANGUAGES,
  PRESETS,
  retriesInWords,
  retryPlan,
  sampleReceiver,
  type Dialect,
  type LanguageName,
} from '#dialects';
import type { DataVersion, EventType } from '#directory';
import { durationInWords, HIDDEN, indentedJson, isJson, millis, stringifyJson, type Json } from '#values';
import { fieldsOf, MOST_ROWS, type FieldRow } from './fields.js';
import { block, markup, type Html } from './html.js';

const SENT_AT = '2026-01-15T10:30:00.000Z';
const [REF, SECRETS] = ['01kabkqhrm00106h0660', ['whsec_ZXhhbXBsZS1zZWNyZXQtb2YtdGhlLWNhdGFsb2c=']];

function requestOf(
  dialect: Dialect,
  type: string,
  data: Json,
  dataVersion?: string,
): { headers: Record<string, string>; body: string } {
  const event = {
    id: `evt_${REF}`,
    type,
    tenant: 'your-account',
    timestamp: SENT_AT,
    dataVersion,
    data: Buffer.from(stringifyJson(data)),
  };
  const messages = [{ deliveryId: `dlv_${REF}1`, event }];
  const format = compileDialect(dialect);
  const body = format.body(messages, false);
  const attempt = {
    number: 1,
    id: `att_${REF}1_1`,
    now: Date.parse(SENT_AT),
    subscription: { id: `sub_${REF}`, name: null },
    secrets: SECRETS,
  };
  const headers = format.headers(body, messages, attempt, false);
  // An operator's dialect may send a token, alone or around a placeholder.
  for (const [name, template] of Object.entries(dialect.headers))
    if (
      !/^\{[^{}]+\}$/.test(template) &&
      ![...PRESETS.values()].some((preset) => preset.headers[name] === template)
    )
      headers[name] &&= HIDDEN;
  return { headers, body: isJson(body) ? indentedJson(body.toString()) : body.toString() };
}

function table(rows: FieldRow[], withRequired: boolean): Html | false {
  const row = ({ path, type, isRequired, about }: FieldRow): Html =>
    markup`<tr><td><code>${path}</code></td><td>${type}${withRequired && !isRequired && ', optional'}</td><td>${about}</td></tr>`;
  const more = rows.length >= MOST_ROWS && markup`<p>These are its first ${MOST_ROWS} fields.</p>`;
  return (
    rows.length > 0 &&
    markup`<table><thead><tr><th>Field</th><th>Type</th><th>Meaning</th></tr></thead><tbody>${rows.map(row)}</tbody></table>${more}`
  );
}

function olderVersion({ dataVersion, schema, sunsetAt }: DataVersion): Html {
  const fields = table(fieldsOf(schema), true) || markup`<p>Its fields are not described.</p>`;
  return markup`<details><summary>Version ${dataVersion}${sunsetAt && `, which ends on ${sunsetAt.slice(0, 10)}`}</summary>${fields}</details>`;
}

export const anchorOf = ({ name }: EventType): string => `type-${encodeURIComponent(name)}`;

export function typeSection(type: EventType, dialect: Dialect): Html {
  const { name, description, status, example, versions } = type;
  const newest = versions?.at(-1);
  const schema = type.schema ?? newest?.schema;
  const marks = [status !== 'active' && status, newest && `version ${newest.dataVersion}`];
  return markup`<article id="${anchorOf(type)}"><h3>${name}${marks.map((mark) => mark && markup` <small>${mark}</small>`)}</h3>
${description && markup`<p>${description}</p>`}${table(fieldsOf(schema, example), !!schema)}
${example !== null && block(requestOf(dialect, name, example, newest?.dataVersion).body)}
${versions?.slice(0, -1).reverse().map(olderVersion)}</article>`;
}

export function requestSection(dialect: Dialect, first: EventType | undefined): Html {
  const { success, timeout, ordered, handshake } = dialect;
  const { headers, body } = requestOf(
    dialect,
    first?.name ?? 'webhook.test',
    first?.example ?? {},
    first?.versions?.at(-1)?.dataVersion,
  );
  const head = Object.entries(headers).map((pair) => pair.join(': '));
  return markup`<h2 id="requests">Requests</h2>
<p>Each webhook is a POST to your URL. Answer with a status from ${success.min} to ${success.max} within ${durationInWords(millis(timeout))}, and do the work afterwards. Redirects are not followed.
A webhook may arrive twice, so skip those that you have seen. ${ordered ? 'Events about one resource arrive in order.' : 'Events may arrive in any order.'}
${handshake !== 'none' && `A new URL must first answer the ${handshake} handshake.`}</p>
${block(['POST /your/endpoint', ...head, '', body].join('\n'))}`;
}

export function retrySection({ retry, fatalStatuses, disablingStatuses, disableAfter }: Dialect): Html {
  const period =
    millis(disableAfter.duration) > 0 && ` over at least ${durationInWords(millis(disableAfter.duration))}`;
  return markup`<h2 id="retries">Retries</h2>
<p>${retriesInWords(retryPlan({}, retry))} ${fatalStatuses.length > 0 && `A status of ${fatalStatuses.join(', ')} is not retried.`}
To ask for a wait, answer 429 or 503 with <code>Retry-After</code>.</p>
<p>A subscription is disabled after ${disableAfter.failures} failed attempts in a row${period}${disablingStatuses.length > 0 && `, and at once by a status of ${disablingStatuses.join(', ')}`}. What it has missed can be recovered.</p>`;
}

export function verifyingSection(dialect: Dialect): Html {
  const { signature } = dialect;
  if (!signature)
    return markup`<h2 id="verifying">Verifying</h2><p>Requests in this format are not signed.</p>`;
  const sample = (language: LanguageName): Html | undefined => {
    const [text, { command, files }] = [sampleReceiver(dialect, language), LANGUAGES[language]];
    return text
      ? markup`<details><summary>A receiver in ${language}</summary><p>Run it with <code>SECRET=… ${command} ${files.receiver}</code></p>${block(text)}</details>`
      : undefined;
  };
  return markup`<h2 id="verifying">Verifying</h2>
<p>The header <code>${signature.header}</code> holds <code>${signature.prefix + signature.format}</code>. The signature in it is the HMAC-${signature.algorithm.toUpperCase()} of <code>${signature.content}</code>, in ${signature.encoding}.
The key is your subscription's secret${signature.key === 'whsec' && ': the base64 after whsec_, decoded'}. Use the body's bytes as they arrived, and compare in constant time.
${signature.separator !== null && `While a secret is being replaced there are several, parted by ${JSON.stringify(signature.separator)}, and one must match.`}
${signature.content.includes('{attempt.') && 'Refuse a request whose time is over five minutes from yours.'}</p>
${(Object.keys(LANGUAGES) as LanguageName[]).map(sample)}`;
}
