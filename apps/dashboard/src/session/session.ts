import type { OperatorPermission } from '#values';
import type { ReactNode } from 'react';
import { createContext, use } from 'react';
import { useParams } from 'wouter';
import type { Identity } from '#contracts';

export const IdentityContext = createContext<Identity | null>(null);

export function useIdentity(): Identity {
  return use(IdentityContext)!;
}

/** An operator's permission. One that ends in `all` also needs a key that is not narrowed to some tenants. */
export type Right = OperatorPermission | `${OperatorPermission} all`;

/** Tells whether the operator has any of these. It only decides what is shown: the API decides what is allowed. */
export function useMay(): (...rights: Right[]) => boolean {
  const { operatorPermissions, tenants } = useIdentity();
  return (...rights) =>
    operatorPermissions.some((one) => rights.includes(one) || (!tenants && rights.includes(`${one} all`)));
}

/** Shows its children to an operator who has the right. */
export function If({ may, children }: { may: Right; children: ReactNode }): ReactNode {
  return useMay()(may) ? children : null;
}

/** A tenant's pages have the paths of its API routes. */
export function tenantPath(tenant: string): string {
  return `/tenants/${tenant}`;
}

/** The tenant in the address. `canEdit` only decides what is shown: the API decides what is allowed. */
export function useTenant(): { id: string; base: string; canEdit: boolean } {
  const { tenant } = useParams<{ tenant: string }>();
  return { id: tenant, base: tenantPath(tenant), canEdit: useIdentity().permissions.includes('edit') };
}
