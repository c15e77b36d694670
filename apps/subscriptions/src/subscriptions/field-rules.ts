import { kindOf, serversOf } from '#destinations';
import {
  compileDialect,
  customHeaderProblem,
  ed25519SecretProblem,
  heldSecretProblem,
  secretProblem,
  takesEd25519,
  type Dialect,
} from '#dialects';
import { SUBSCRIPTION_DEFAULTS, type SubscriptionSettings } from '#directory';
import { compileFilter } from '#filter';
import type { Settings } from '#settings';
import {
  invisibleProblem,
  Refusal,
  stringifyJson,
  textProblem,
  type FieldError,
  type JsonObject,
} from '#values';
import { patternProblem } from '../catalog/event-type.js';

const NOT_FOR_MODULES = 'Applies only to a URL, and this subscription names a module. Set it to null.';

function errorAt(field: string, message: string | undefined): FieldError[] {
  return message === undefined ? [] : [{ field, message }];
}

/** The field errors of a refusal, so that they can be reported together with others. */
export function fieldErrorsOf(error: unknown): FieldError[] {
  if (error instanceof Refusal && error.errors.length > 0) return error.errors;
  throw error;
}

/** Whether it names one place to deliver to, and asks only for what that place can take. */
export function targetErrors(
  { url, module, destination, batch }: Pick<SubscriptionSettings, 'url' | 'module' | 'destination' | 'batch'>,
  hasHeaders: boolean,
  dialect: Dialect,
  modules: string[],
): FieldError[] {
  if (destination) {
    const { title, form } = kindOf(destination);
    return [
      ...errorAt(
        'destination',
        url === null && module === null
          ? undefined
          : 'Cannot be given together with a URL or a module. Keep one.',
      ),
      ...errorAt(
        'batch',
        batch && form !== 'lines' ? `${title} takes each webhook by itself. Set batch to null.` : undefined,
      ),
    ];
  }
  if (module === null) {
    const noBatches = `The ${dialect.name} dialect has no batch form. Set batch to null, or use a dialect that has one, such as cloudevents.`;
    return [
      ...errorAt(
        'url',
        url === null
          ? "Is required. Give the receiver's URL, or a destination or a module in its place."
          : undefined,
      ),
      ...errorAt('batch', batch && !dialect.batch ? noBatches : undefined),
    ];
  }
  if (url !== null) return errorAt('module', 'Cannot be given together with a URL. Keep one of the two.');
  const remedy =
    modules.length > 0
      ? `Use one of ${[...new Set(modules)].join(', ')}.`
      : 'The operator declares modules in HOOKYARD_MODULES.';
  return [
    ...errorAt(
      'module',
      modules.includes(module) ? undefined : `There is no module ${JSON.stringify(module)}. ${remedy}`,
    ),
    ...errorAt('batch', batch ? NOT_FOR_MODULES : undefined),
    ...errorAt('headers', hasHeaders ? NOT_FOR_MODULES : undefined),
  ];
}

/** Patterns that the subscription already has stay valid, whatever became of the catalog. */
export function eventTypeErrors(
  patterns: string[],
  kept: string[],
  catalog: string[],
  limits: Settings,
): FieldError[] {
  return patterns.flatMap((pattern, index) =>
    errorAt(
      `eventTypes[${index}]`,
      textProblem(pattern, limits.maxNameLength) ??
        (kept.includes(pattern) ? undefined : invisibleProblem(pattern)) ??
        patternProblem(pattern, kept.includes(pattern) ? [] : catalog),
    ),
  );
}

export function filterErrors(filter: JsonObject, limits: Settings): FieldError[] {
  if (Buffer.byteLength(stringifyJson(filter)) > limits.maxFilterBytes) {
    return errorAt('filter', `Is larger than the limit of ${limits.maxFilterBytes} bytes. Shorten it.`);
  }
  try {
    compileFilter(filter, { maxConditions: limits.maxFilterConditions });
    return [];
  } catch (error) {
    return fieldErrorsOf(error);
  }
}

export function headerErrors(
  headers: Record<string, string>,
  dialect: Dialect,
  limits: Settings,
): FieldError[] {
  const names = Object.keys(headers).map((name) => name.toLowerCase());
  if (names.length > limits.maxHeaders) {
    return errorAt('headers', `Has more than the limit of ${limits.maxHeaders} headers. Remove some.`);
  }
  const problemOf = (name: string, value: string, index: number): string | undefined => {
    if (names.indexOf(name.toLowerCase()) < index)
      return 'Is given twice: header names ignore letter case. Keep one.';
    if (name.length + value.length > limits.maxHeaderBytes + 256 || value.length > limits.maxHeaderBytes) {
      return `Is longer than the limit of ${limits.maxHeaderBytes} bytes. Shorten it.`;
    }
    return customHeaderProblem(name, value, compileDialect(dialect));
  };
  return Object.entries(headers).flatMap(([name, value], index) =>
    errorAt(`headers.${name.slice(0, 100)}`, problemOf(name, value, index)),
  );
}

export function secretErrors(
  secret: string | null | undefined,
  dialect: Dialect,
  signature?: SubscriptionSettings['signature'],
  isHeld = false,
): FieldError[] {
  if (typeof secret !== 'string') return [];
  const ofKey = signature === 'ed25519' ? ed25519SecretProblem(secret) : undefined;
  return errorAt('secret', ofKey ?? (isHeld ? heldSecretProblem(secret) : secretProblem(secret, dialect)));
}

/** Whether the way to the receiver suits its target, its dialect and its headers. */
export function reachErrors(
  settings: Omit<SubscriptionSettings, 'headers' | 'publicKey'>,
  headerNames: string[],
  dialect: Dialect,
): FieldError[] {
  const { url, module, destination, method, auth, tls, signature } = settings;
  if (module !== null) {
    const names = ['method', 'transform', 'auth', 'tls', 'signature'] as const;
    return names.flatMap((name) =>
      errorAt(name, settings[name] === SUBSCRIPTION_DEFAULTS[name] ? undefined : NOT_FOR_MODULES),
    );
  }
  const names = [
    ...headerNames.map((name) => name.toLowerCase()),
    ...compileDialect(dialect).reservedHeaders,
  ];
  const isTaken = auth && names.includes('authorization');
  const isPlainHttp =
    !url?.startsWith('https:') && !(auth?.type === 'oauth2' && auth.tokenUrl.startsWith('https:'));
  const noTls = destination
    ? serversOf(destination).every(({ isSecure }) => isSecure === false) &&
      'Applies only to a destination that is reached by TLS. Set tls to null.'
    : isPlainHttp && 'Applies only to an https URL. Use one, or set tls to null.';
  const onlyForUrls = 'Applies only to a URL, and this subscription has a destination. Set it to null.';
  const noV1a = `The ${dialect.name} dialect does not sign as Standard Webhooks does. Use hmac, or the standard dialect.`;
  return [
    ...errorAt(
      'auth',
      destination && auth
        ? onlyForUrls
        : isTaken
          ? 'Sets Authorization, and so do the headers or the dialect. Keep one.'
          : undefined,
    ),
    ...errorAt('method', destination && method !== 'POST' ? onlyForUrls : undefined),
    ...errorAt('tls', (tls && noTls) || undefined),
    ...errorAt('signature', signature === 'ed25519' && !takesEd25519(dialect) ? noV1a : undefined),
  ];
}
