import { Snapshot, type Permission, type Tenant } from '#directory';
import { notFound } from '#values';
import { Denial, isOperator, operatorMay, type Caller } from './caller.js';
import type { Access } from './needs.js';

/** The tenant that a path names: by its id, or as Svix's API calls it. */
export type Named = string | { application: string } | undefined;

const NOUNS: Partial<Record<Caller['kind'], string>> = { portal: 'portal link', user: 'role' };

export function lacking(caller: Caller, permission: string): Denial {
  const has = (caller.operatorPermissions ?? caller.permissions).join(', ');
  return new Denial(
    caller,
    'permission_missing',
    `This needs a ${NOUNS[caller.kind] ?? 'key'} with the "${permission}" permission. This one has: ${has}.`,
  );
}

export function assertSeesPayloads(caller: Caller): void {
  if (!caller.seesPayloads) throw lacking(caller, 'payloads');
  if (caller.eventTypes)
    throw new Denial(caller, 'key_narrowed', 'This spans event types, and the key is narrowed to some.');
}

function assertEnabled(caller: Caller, tenant: Tenant): void {
  if (tenant.enabled) return;
  throw new Denial(
    caller,
    'tenant_disabled',
    `Webhooks are not enabled for tenant "${tenant.id}": its plan does not include them.`,
  );
}

function ofTenant(caller: Caller, { need }: Access, id: string | undefined): Caller {
  const tenant = caller.tenant!;
  if (need === 'operator')
    throw new Denial(
      caller,
      'admin_key_required',
      "This needs the operator's admin key, or an operator key.",
    );
  if (id !== undefined && id !== tenant.id)
    throw new Denial(
      caller,
      'wrong_tenant',
      `This ${NOUNS[caller.kind] ?? 'key'} belongs to tenant "${tenant.id}".`,
    );
  assertEnabled(caller, tenant);
  if (need !== 'any key' && !caller.permissions.includes(need as Permission)) throw lacking(caller, need);
  return caller;
}

function ofOperator(
  caller: Caller,
  access: Access,
  id: string | undefined,
  isApplication: boolean,
  directory: Snapshot,
): Caller {
  const { need, operators, narrows } = access;
  if (operators.length > 0 && !operators.some((permission) => operatorMay(caller, permission)))
    throw lacking(caller, operators[0]!);
  if (caller.tenants && id === undefined && !narrows)
    throw new Denial(caller, 'key_narrowed', 'This concerns all tenants, and the key is narrowed to some.');
  if (caller.tenants && id !== undefined && !caller.tenants.includes(id))
    throw new Denial(caller, 'wrong_tenant', 'This key is narrowed to other tenants.');

  if (id === undefined || (need === 'operator' && !isApplication)) return caller;
  const tenant = directory.tenant(id);
  // Some of Svix's routes create the application that they name.
  if (!tenant && !isApplication) throw notFound('tenant', id);
  if (tenant && (need === 'edit' || need === 'publish')) assertEnabled(caller, tenant);
  return { ...caller, tenant };
}

/** Gives the caller with the tenant that it acts in, if it may do what the route needs. */
export function authorize(caller: Caller, access: Access, named: Named, directory: Snapshot): Caller {
  const isApplication = typeof named === 'object';
  // For an application that does not exist, an id that no tenant has.
  const id = isApplication ? (directory.application(named.application)?.id ?? '') : named;
  const admitted = isOperator(caller)
    ? ofOperator(caller, access, id, isApplication, directory)
    : ofTenant(caller, access, id);
  if (access.payloads === 'needed') assertSeesPayloads(caller);
  return admitted;
}
