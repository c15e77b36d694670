import { createParamDecorator } from '@nestjs/common';
import type { By, InTenant, Page, PageRequest } from '#contracts';
import { invalidFields, Refusal } from '#values';
import type { AdmittedRequest } from '../access/caller.js';
import { termsOf } from '../access/terms.js';

/** Who calls a vendor's API, and the dialect that their tenant names, if any. */
export interface Partner<Target = InTenant> {
  /** The path's parameters, with the tenant and the caller's name. */
  target: Target & By;
  dialect: string | null;
}

/** The tenant is the one in the path, or else the key's. */
export const Calling = createParamDecorator((_, context): Partner => {
  const request = context.switchToHttp().getRequest<AdmittedRequest>();
  const { tenant } = request.caller;
  if (tenant)
    return { target: { ...request.params, tenant: tenant.id, ...termsOf(request) }, dialect: tenant.dialect };
  const message = "This API takes its tenant from the key, and an operator has none. Use a tenant's key.";
  throw new Refusal('forbidden', 'tenant_key_required', message);
});

/** These APIs have no paging. */
export async function everyPage<Item>(read: (page: PageRequest) => Promise<Page<Item>>): Promise<Item[]> {
  const items: Item[] = [];
  let cursor: string | undefined;
  do {
    const page = await read({ limit: 1000, cursor });
    items.push(...page.data);
    cursor = page.nextCursor ?? undefined;
  } while (cursor !== undefined);
  return items;
}

/** For `catch`: refuses again with the fields named as the vendor's API names them. */
export function renaming(names: Record<string, string>): (error: unknown) => never {
  const renamed = (field: string): string => {
    const ours = Object.keys(names).find((name) => field.startsWith(name));
    return ours === undefined ? field : names[ours] + field.slice(ours.length);
  };
  return (error) => {
    if (!(error instanceof Refusal) || error.errors.length === 0) throw error;
    throw invalidFields(error.errors.map(({ field, message }) => ({ field: renamed(field), message })));
  };
}
