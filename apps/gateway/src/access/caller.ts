import type { FastifyRequest } from 'fastify';
import type { Capability, Identity } from '#contracts';
import { PERMISSIONS, Snapshot, type EventType, type Permission, type Tenant } from '#directory';
import { isInPlan, typeUnderPlan } from '#events';
import { matchesType } from '#filter';
import { OPERATOR_PERMISSIONS, Refusal, type OperatorPermission } from '#values';

/** Who is calling, and for which tenant. */
export interface Caller {
  kind: Identity['kind'];
  /** `admin`, or the id of the key, portal link or person. */
  actor: string;
  name: string | null;
  tenant: Tenant | undefined;
  /** What it may do in a tenant. */
  permissions: readonly Permission[];
  /** Only for the company's own keys and people. With `admin` it has them all. */
  operatorPermissions?: readonly OperatorPermission[];
  /** What an operator key is narrowed to. */
  tenants?: string[];
  eventTypes?: string[];
  seesPayloads: boolean;
  /** The hash of the credential that was presented. */
  hash: string;
  expiresAt?: string;
  /** Of a person. */
  sessionId?: string;
  /** Of a portal link. */
  withheld?: Capability[];
  featureFlags?: string[];
}

export type AdmittedRequest = FastifyRequest<{ Params: Record<string, string | undefined> }> & {
  caller: Caller;
};

/** As much of a request and its reply as a gRPC call has too. */
export type Call = Pick<AdmittedRequest, 'caller' | 'method' | 'url' | 'params' | 'headers' | 'body'>;
export interface ReplyHeaders {
  header(name: string, value: string | number): unknown;
}

/** The parts of a caller that follow from an operator's permissions. */
export function operatorWith(
  given: readonly OperatorPermission[],
): Pick<Caller, 'tenant' | 'permissions' | 'operatorPermissions' | 'seesPayloads'> {
  const granted = given.includes('admin') ? OPERATOR_PERMISSIONS : given;
  return {
    tenant: undefined,
    permissions: PERMISSIONS.filter((permission) =>
      permission === 'pull'
        ? granted.includes('edit') && granted.includes('payloads')
        : granted.includes(permission),
    ),
    operatorPermissions: granted,
    seesPayloads: granted.includes('payloads'),
  };
}

export function isOperator({ operatorPermissions }: Caller): boolean {
  return operatorPermissions !== undefined;
}

export function operatorMay({ operatorPermissions }: Caller, permission: OperatorPermission): boolean {
  return operatorPermissions?.includes(permission) ?? false;
}

/** The only tenants that it may know of. Undefined is all. */
export function tenantsOf(caller: Caller): string[] | undefined {
  return isOperator(caller) ? caller.tenants : [caller.tenant!.id];
}

export function takesType({ eventTypes }: Caller, type: string): boolean {
  return eventTypes?.some((pattern) => matchesType(pattern, type)) ?? true;
}

/**
 * The types as the catalog shows them to the caller. A tenant sees those of its plan. One that has feature flags is also
 * hidden from a portal link that has none of them, unless its tenant's plan is one.
 */
export function catalogFor(caller: Caller, types: EventType[], directory: Snapshot): EventType[] {
  if (isOperator(caller)) return types;
  const plan = directory.planOf(caller.tenant!.id);
  const isOffered = ({ name, svix }: EventType): boolean => {
    const flags = (caller.kind === 'portal' && svix?.featureFlags) || [];
    return (
      isInPlan(plan, name, directory) &&
      (flags.length === 0 || flags.some((flag) => flag === plan?.name || caller.featureFlags?.includes(flag)))
    );
  };
  return types.filter(isOffered).map((type) => typeUnderPlan(plan, type));
}

/** A refusal of someone who is known, and so can be named in the audit log. */
export class Denial extends Refusal {
  constructor(
    readonly caller: Caller,
    code: string,
    message: string,
  ) {
    super('forbidden', code, message);
  }
}

/** Of those, the one that a query names, if it does. */
export function chosenTenants(caller: Caller, tenant: string | undefined): string[] | undefined {
  const within = tenantsOf(caller);
  if (tenant === undefined) return within;
  if (within?.includes(tenant) ?? true) return [tenant];
  throw new Denial(caller, 'wrong_tenant', `This key is not for tenant ${JSON.stringify(tenant)}.`);
}
