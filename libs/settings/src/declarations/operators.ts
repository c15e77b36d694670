import { DAY, OPERATOR_PERMISSIONS, SECOND, type OperatorPermission } from '#values';
import { optional, setting } from '../declaration.js';
import { duration, text, url, type Kind } from '../kinds.js';

const issuer: Kind<string> = {
  expected: 'a URL that starts with https://',
  parse: (value) =>
    /^(https:|http:\/\/(localhost|127\.0\.0\.1)[:/])/.test(value)
      ? url('https', 'http').parse(value)
      : undefined,
};

const arePermissions = (value: unknown): boolean =>
  Array.isArray(value) && value.every((one) => OPERATOR_PERMISSIONS.includes(one as OperatorPermission));

const roles: Kind<Map<string, OperatorPermission[]>> = {
  expected: `JSON that gives each group some of ${OPERATOR_PERMISSIONS.join(', ')}, such as {"sre": ["admin"], "support": ["view", "edit"]}`,
  parse(value) {
    try {
      const groups = Object.entries(JSON.parse(value) as Record<string, OperatorPermission[]>);
      return groups.length > 0 && groups.every(([, given]) => arePermissions(given))
        ? new Map(groups)
        : undefined;
    } catch {
      return undefined;
    }
  },
};

// prettier-ignore
export const OPERATORS = {
  oidcIssuer: optional('OIDC_ISSUER', issuer, "Turns on sign-in to the dashboard through this OpenID Connect provider."),
  oidcClientId: optional('OIDC_CLIENT_ID', text, "The id that the provider has given Hookyard."),
  oidcClientSecret: optional('OIDC_CLIENT_SECRET', { ...text, secret: true }, "That client's secret."),
  oidcRoles: optional('OIDC_ROLES', roles, 'The permissions of each group.'),
  oidcGroupsClaim: setting('OIDC_GROUPS_CLAIM', text, 'groups', "The claim that lists a person's groups."),
  sessionLifetime: setting('SESSION_LIFETIME', duration(SECOND, 30 * DAY), '8h', 'How long a sign-in lasts.'),
  auditRetention: setting('AUDIT_RETENTION', duration(DAY, 3650 * DAY), '400d', 'How long the audit log keeps an entry.'),
};
