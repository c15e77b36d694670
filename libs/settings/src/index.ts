import { SetupError } from '#refusals';
import type { Declaration } from './declaration.js';
import { DASHBOARD } from './declarations/dashboard.js';
import { LIMITS } from './declarations/limits.js';
import { PROCESS } from './declarations/process.js';
import { SENDING } from './declarations/sending.js';
import { SERVERS } from './declarations/servers.js';

export const DECLARATIONS = { ...PROCESS, ...SERVERS, ...SENDING, ...DASHBOARD, ...LIMITS };

type Declarations = typeof DECLARATIONS;

export type Settings = {
  readonly [Name in keyof Declarations]: Declarations[Name] extends Declaration<infer T> ? T : never;
};

/** The token under which Nest injects the settings. */
export const Settings = class Settings {} as new () => Settings;

export function variableOf(setting: keyof Settings): string {
  return `HOOKYARD_${DECLARATIONS[setting].name}`;
}

/** Reads and checks every setting, and reports all that are wrong at once. An empty variable counts as unset. */
export function readSettings(env: NodeJS.ProcessEnv = process.env): Settings {
  const problems: string[] = [];
  const entries = Object.entries<Declaration<unknown>>(DECLARATIONS).map(([setting, declaration]) => {
    const { kind, fallback } = declaration;
    const variable = variableOf(setting as keyof Settings);
    const text = env[variable]?.trim() || fallback;
    if (text === undefined) return [setting, undefined];
    const value = kind.parse(text);
    if (value === undefined) {
      const found = kind.secret ? '' : `, not ${JSON.stringify(text)}`;
      problems.push(`${variable} must be ${kind.expected}${found}.`);
    }
    return [setting, value];
  });
  if (problems.length > 0) throw new SetupError(problems.join('\n'));
  return Object.fromEntries(entries) as Settings;
}

/** The value of an optional setting that the caller cannot do without. */
export function required<Name extends keyof Settings>(
  settings: Settings,
  setting: Name,
): NonNullable<Settings[Name]> {
  const value = settings[setting];
  if (value !== undefined) return value!;
  throw new SetupError(
    `${variableOf(setting)} is not set. Set it to ${DECLARATIONS[setting].kind.expected}.`,
  );
}
