import type { OperatorKeyTerms } from '#contracts';
import {
  invalidField,
  list,
  matching,
  name,
  oneOf,
  OPERATOR_PERMISSIONS,
  TENANT_ID,
  type OperatorPermission,
} from '#values';
import { Field, time, typePattern } from '../input/fields.js';

const tenantId = matching(TENANT_ID, "a tenant's id");
/** Those that cannot be used to get at events of another type. */
const BY_TYPE: OperatorPermission[] = ['publish', 'view', 'payloads'];

export class OperatorKeyBody {
  @Field(name(255), { required: true }) name!: string;
  @Field(list(oneOf(OPERATOR_PERMISSIONS), 1, OPERATOR_PERMISSIONS.length), { required: true })
  permissions!: OperatorPermission[];
  @Field(list(tenantId, 1, 1000), { about: 'Narrows it to these tenants.' }) tenants?: string[] | null;
  @Field(list(typePattern, 1, 100), { about: 'Narrows it to these types, or groups such as `order.*`.' })
  eventTypes?: string[] | null;
  @Field(time) expiresAt?: string | null;
}

export function keyTermsIn({
  name,
  permissions,
  tenants = null,
  eventTypes = null,
  expiresAt,
}: OperatorKeyBody): OperatorKeyTerms {
  const wider = eventTypes && permissions.find((permission) => !BY_TYPE.includes(permission));
  if (wider)
    throw invalidField(
      'eventTypes',
      `Cannot narrow "${wider}", which reaches events of any type. Keep to ${BY_TYPE.join(', ')}, or make two keys.`,
    );
  return {
    name,
    permissions: [...new Set(permissions)],
    tenants,
    eventTypes,
    expiresAt: expiresAt ? new Date(expiresAt).toISOString() : null,
  };
}
