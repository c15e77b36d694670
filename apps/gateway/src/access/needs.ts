import { RouteConfig } from '@nestjs/platform-fastify';
import { FASTIFY_ROUTE_CONFIG_METADATA } from '@nestjs/platform-fastify/constants.js';
import type { FastifyRequest } from 'fastify';
import type { Permission } from '#directory';
import type { OperatorPermission } from '#values';

/** What a route asks of a tenant's key or link: a permission, or only to be valid. An `operator` route takes none of them. */
export type Need = Permission | 'any key' | 'operator' | 'nothing';

interface Terms {
  /** An operator needs one of these, if there are any. */
  operators: readonly OperatorPermission[];
  /** Its answer holds payloads or replies. They are `masked` for a caller who may not read them, or else `needed`. */
  payloads?: 'masked' | 'needed';
  /** It names no tenant, and leaves out those that a narrowed key may not know of. */
  narrows?: true;
  /** Its name in the audit log. A change to a stream needs none, since its events are logged. */
  action?: string;
}

/** Who may call a route. */
export interface Access extends Terms {
  need: Need;
}

const READERS = ['view', 'edit', 'configure'] as const;

/** Declares who may call a route. Every route must. Unless it says otherwise, an operator needs what a tenant does. */
export function Needs(need: Exclude<Need, 'operator'>, terms: Partial<Terms> = {}): MethodDecorator {
  const same = need === 'nothing' ? [] : need === 'any key' ? READERS : [need];
  const operators = need === 'view' && terms.payloads ? ['view', 'payloads'] : same;
  return RouteConfig({ access: { need, operators, ...(need === 'any key' && { narrows: true }), ...terms } });
}

/** Declares a route that only the company's own keys and people may call. */
export function OperatorNeeds(permission: OperatorPermission, terms: Partial<Terms> = {}): MethodDecorator {
  return RouteConfig({ access: { need: 'operator', operators: [permission], ...terms } });
}

/** For what any valid credential may ask. */
export const ANYONE: Access = { need: 'any key', operators: [], narrows: true };

export function accessOf(handler: object): Access {
  const { access } = (Reflect.getMetadata(FASTIFY_ROUTE_CONFIG_METADATA, handler) ?? {}) as {
    access?: Access;
  };
  if (!access) throw new Error(`${(handler as () => void).name} does not say who may call it.`);
  return access;
}

/** The dashboard's files declare nothing, and nor does a path without a route. */
export function accessTo({ routeOptions }: FastifyRequest): Access | undefined {
  return (routeOptions.config as { access?: Access }).access;
}

export function isPublishing(access: Access | undefined): boolean {
  return access?.operators[0] === 'publish' && access.action === undefined;
}
