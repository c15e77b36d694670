import type { FieldError } from '#values';

/** The forms' own words, where a field's name will not do. */
const LABELS: Record<string, string> = {
  url: 'URL',
  tokenUrl: 'Token URL',
  auth: 'Authentication',
  tls: 'TLS',
  transform: 'Transformation',
  alertEmails: 'Alerts go to',
  maxInFlight: 'Requests at once',
  rateLimit: 'Requests a second',
  maxAttempts: 'Most attempts',
  maxAge: 'Give up after',
  schedule: 'Waits between attempts',
  retry: 'Retries',
  ordered: 'In order',
  coalesce: 'Send only the latest',
  dataVersions: 'Versions',
  dataVersion: 'Version',
  sunsetAt: 'Sunset',
  since: 'From',
  q: 'Search',
  subscriptionId: 'Subscription',
  type: 'Event type',
};

export function fieldInWords(name: string): string {
  if (Object.hasOwn(LABELS, name)) return LABELS[name]!;
  return /^[a-z][a-zA-Z]*$/.test(name)
    ? name[0]!.toUpperCase() + name.slice(1).replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
    : name;
}

/** These hold names that the user chose. */
const USERS_OWN = /^(filter|headers|metadata|map|labels|hide|example|schema)\./;

/** `path` is the field beside which it is shown. Places count from 1, as people do. */
export function errorInWords({ field, message }: FieldError, path = ''): string {
  const steps = field.slice(path.length).match(/\[\d+\]|[^.[]+/g) ?? [];
  const places =
    USERS_OWN.test(field) && path
      ? [field.slice(path.length + 1)].filter(Boolean)
      : steps.map((step) =>
          /^\[\d+\]$/.test(step) ? `Number ${Number(step.slice(1, -1)) + 1}` : fieldInWords(step),
        );
  const text = message.replace(/^Item (\d+):/, (_, place: string) => `Number ${Number(place) + 1}:`);
  return places.length > 0 ? `${places.join(', ')}: ${text}` : text;
}

export function valueInWords(value: unknown): string {
  if (value === null || value === undefined) return 'the default';
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (Array.isArray(value)) return value.map(valueInWords).join(', ') || 'none';
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  const members = Object.entries(value).filter(([, member]) => member !== null);
  return (
    members.map(([name, member]) => `${fieldInWords(name)}: ${valueInWords(member)}`).join('; ') || 'none'
  );
}
