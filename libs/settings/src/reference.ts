import { OPERATORS } from './declarations/operators.js';
import type { Declaration } from './declaration.js';
import { LIMITS } from './declarations/limits.js';
import { PARTNERS } from './declarations/partners.js';
import { PROCESS } from './declarations/process.js';
import { REGISTRY } from './declarations/registry.js';
import { SECURITY } from './declarations/security.js';
import { SENDING } from './declarations/sending.js';
import { SERVERS } from './declarations/servers.js';

const SECTIONS: Record<string, Record<string, Declaration<unknown>>> = {
  Process: PROCESS,
  'Servers and keys': SERVERS,
  'TLS, SASL and proxy': SECURITY,
  'Sign-in and the audit log': OPERATORS,
  'Schema registry': REGISTRY,
  Sending: SENDING,
  'Mail and the portal': PARTNERS,
  Limits: LIMITS,
};

const INTRODUCTION = `<!-- Generated from libs/settings/src/declarations by "npm run generate". -->

# Settings

Settings are environment variables. A process checks all of them when it starts, and reports every wrong one at once.
\`hookyard doctor\` does the same without starting anything. An empty variable counts as unset. Quotes
count as part of a value, and get a warning.

Any setting can come from a file: \`HOOKYARD_MASTER_KEY_FILE=/run/secrets/master-key\`. The file is read at start,
and white space around its content is dropped. Give certificates and keys this way.

Durations are written like \`500ms\`, \`30s\`, \`5m\`, \`2h\` or \`7d\`.
`;

function row({ name, kind, fallback, description }: Declaration<unknown>): string {
  const cells = [`\`HOOKYARD_${name}\``, fallback ? `\`${fallback}\`` : '', description, kind.expected];
  return `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
}

/** The text of docs/settings.md. Columns are not padded, so that a new setting changes one line. */
export function settingsPage(): string {
  const sections = Object.entries(SECTIONS).map(([title, declarations]) =>
    [
      `## ${title}\n`,
      '<!-- prettier-ignore -->',
      '| Variable | Default | Meaning | Takes |',
      '| --- | --- | --- | --- |',
      ...Object.values(declarations).map(row),
      '',
    ].join('\n'),
  );
  return [INTRODUCTION, ...sections].join('\n');
}
