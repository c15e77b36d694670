import { createContext, use } from 'react';
import { useParams } from 'wouter';
import type { Identity } from '#contracts';

export const IdentityContext = createContext<Identity | null>(null);

export function useIdentity(): Identity {
  return use(IdentityContext)!;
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
