import { OPERATORS } from './declarations/operators.js';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { closest, distance } from 'fastest-levenshtein';
import { SetupError } from '#values';
import type { Declaration } from './declaration.js';
import { LIMITS } from './declarations/limits.js';
import { PARTNERS } from './declarations/partners.js';
import { PROCESS } from './declarations/process.js';
import { REGISTRY } from './declarations/registry.js';
import { SECURITY } from './declarations/security.js';
import { SENDING } from './declarations/sending.js';
import { SERVERS } from './declarations/servers.js';
import { loginProblems, needsNoPassword } from './kafka-login.js';

export { awsRegionOf } from './kafka-login.js';
export { OpenFiles, sharesOf, tooFewFiles } from './open-files.js';

export const DECLARATIONS = {
  ...PROCESS,
  ...SERVERS,
  ...SECURITY,
  ...OPERATORS,
  ...REGISTRY,
  ...SENDING,
  ...PARTNERS,
  ...LIMITS,
};

type Declarations = typeof DECLARATIONS;

export type SettingName = keyof Declarations;

export type Settings = {
  readonly [Name in SettingName]: Declarations[Name] extends Declaration<infer T> ? T : never;
} & {
  /** Where the REST and gRPC ports listen. Every other port listens on `host`. */
  readonly publicHost: string;
};

/** The token under which Nest injects the settings. */
export const Settings = class Settings {} as new () => Settings;

/** Settings that mean nothing without each other. */
const TOGETHER: SettingName[][] = [
  ['kafkaCert', 'kafkaKey'],
  ['kafkaSasl', 'kafkaUsername', 'kafkaPassword'],
  ['tlsCert', 'tlsKey'],
  ['internalTlsCert', 'internalTlsKey', 'internalTlsCa'],
  ['schemaRegistryUsername', 'schemaRegistryPassword'],
  ['schemaRegistryCert', 'schemaRegistryKey'],
  ['smtpUrl', 'mailFrom'],
  ['oidcIssuer', 'oidcClientId', 'oidcClientSecret', 'oidcRoles'],
];

const KEY_PAIRS = [
  ['kafkaCert', 'kafkaKey'],
  ['tlsCert', 'tlsKey'],
  ['internalTlsCert', 'internalTlsKey'],
  ['schemaRegistryCert', 'schemaRegistryKey'],
] as const;

const QUOTED = /^(["']).*\1$/s;
const ABOUT_QUOTES =
  'is in quotes, which count as part of it. "docker --env-file" and Kubernetes do not take them off';

export function variableOf(setting: SettingName): string {
  return `HOOKYARD_${DECLARATIONS[setting].name}`;
}

/** A variable's text, or that of the file which its `_FILE` twin names. An empty one counts as unset. */
function textOf(variable: string, env: NodeJS.ProcessEnv, problems: string[]): string | undefined {
  const [given, path] = [env[variable]?.trim(), env[`${variable}_FILE`]?.trim()];
  if (!path) return given || undefined;
  if (given) problems.push(`Both ${variable} and ${variable}_FILE are set. Remove one.`);
  try {
    const content = readFileSync(path, 'utf8').trim();
    if (content) return content;
    problems.push(`${variable}_FILE names an empty file. Fill it, or remove the variable.`);
  } catch (error) {
    // Not the path: it may be the secret itself, put in the wrong variable.
    const { code } = error as NodeJS.ErrnoException;
    problems.push(`${variable}_FILE names a file that cannot be read (${code}). Check its path and owner.`);
  }
  return undefined;
}

function mismatches(settings: Settings): string[] {
  const incomplete = TOGETHER.flatMap((group) => {
    if (group.includes('kafkaSasl') && needsNoPassword(settings)) return [];
    const unset = group.filter((setting) => settings[setting] === undefined);
    const set = group.find((setting) => settings[setting] !== undefined);
    return set && unset.length > 0
      ? `${variableOf(set)} also needs ${unset.map(variableOf).join(' and ')}.`
      : [];
  });
  const unpaired = KEY_PAIRS.flatMap(([certSetting, keySetting]) => {
    const [cert, key] = [settings[certSetting], settings[keySetting]];
    if (!cert || !key || new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) return [];
    return `${variableOf(keySetting)} is not the key of the first certificate in ${variableOf(certSetting)}.`;
  });
  return [...incomplete, ...unpaired, ...loginProblems(settings)];
}

/** Reads and checks every setting, and reports all that are wrong at once. */
export function readSettings(env: NodeJS.ProcessEnv = process.env): Settings {
  const problems: string[] = [];
  const entries = Object.entries<Declaration<unknown>>(DECLARATIONS).map(([setting, declaration]) => {
    const { kind, fallback } = declaration;
    const variable = variableOf(setting as SettingName);
    const text = textOf(variable, env, problems) ?? fallback;
    if (text === undefined) return [setting, undefined];
    const value = kind.parse(text);
    if (value === undefined) {
      const found = kind.secret ? '' : `, not ${JSON.stringify(text)}`;
      const hint = kind.secret && text.startsWith('/') ? ` To name a file, use ${variable}_FILE.` : '';
      const quotes = QUOTED.test(text) ? ` It ${ABOUT_QUOTES}. Remove them.` : '';
      problems.push(`${variable} must be ${kind.expected}${found}.${hint}${quotes}`);
    }
    return [setting, value];
  });
  const settings = Object.fromEntries(entries) as Settings;
  if (problems.length === 0) problems.push(...mismatches(settings));
  if (problems.length > 0) throw new SetupError(problems.join('\n'));
  const isHostNamed = textOf(variableOf('host'), env, []) !== undefined;
  return { ...settings, publicHost: settings.tlsCert && !isHostNamed ? '0.0.0.0' : settings.host };
}

/** These settings as their files give them now. Throws as `readSettings` does. */
export function reread<Name extends SettingName>(names: Name[]): Pick<Settings, Name> {
  const variables = names.map(variableOf).flatMap((variable) => [variable, `${variable}_FILE`]);
  return readSettings(Object.fromEntries(variables.map((variable) => [variable, process.env[variable]])));
}

/** Such a value is used as it is: a key may have been in use with its quotes. */
function quotedVariables(env: NodeJS.ProcessEnv): string[] {
  return Object.keys(DECLARATIONS).flatMap((setting) => {
    const variable = variableOf(setting as SettingName);
    if (!QUOTED.test(textOf(variable, env, []) ?? '')) return [];
    const remedy = /masterKey/i.test(setting)
      ? 'If secrets are stored under it, remove them only by rotating the key.'
      : 'Remove them, unless they are meant.';
    return `${variable} ${ABOUT_QUOTES}. ${remedy}`;
  });
}

/** A sentence for each variable that is taken, or ignored, though it is probably a mistake. */
export function doubtfulVariables(env: NodeJS.ProcessEnv = process.env): string[] {
  return [...misspelledVariables(env), ...quotedVariables(env)];
}

function misspelledVariables(env: NodeJS.ProcessEnv): string[] {
  const variables = Object.keys(DECLARATIONS).map((setting) => variableOf(setting as SettingName));
  const known = variables.flatMap((variable) => [variable, `${variable}_FILE`]);
  return Object.keys(env).flatMap((name) => {
    if (!name.startsWith('HOOKYARD_') || known.includes(name)) return [];
    const nearest = closest(name, known);
    return distance(name, nearest) <= 2
      ? `${name} is not a setting, and is ignored. Did you mean ${nearest}?`
      : [];
  });
}

/** The value of an optional setting that the caller cannot do without. */
export function required<Name extends SettingName>(
  settings: Settings,
  setting: Name,
): NonNullable<Settings[Name]> {
  const value = settings[setting];
  if (value !== undefined) return value;
  throw new SetupError(
    `${variableOf(setting)} is not set. Set it to ${DECLARATIONS[setting].kind.expected}.`,
  );
}
