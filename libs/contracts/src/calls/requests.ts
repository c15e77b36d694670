import { Refusal } from '#values';

/** What Svix's portal links may be made without, though they edit. */
export const CAPABILITIES = [
  'ViewEndpointSecret',
  'ManageEndpointSecret',
  'ManageTransformations',
  'CreateAttempts',
] as const;
export type Capability = (typeof CAPABILITIES)[number];

export interface Reader {
  /** The caller may not edit, so the tokens in receivers' URLs are not for them. */
  hidesUrls?: boolean;
  /** The caller is the company's own, so its tenant's plan hides nothing from it. */
  isOperator?: boolean;
}

export interface Within {
  /** The only tenants that the caller may know of. Without it, they are all. */
  within?: string[];
}

/** Who asked, and on what terms. */
export interface By extends Reader, Within {
  /** `admin`, the id of a key, a link or a person, or `hookyard` for what the system did by itself. */
  actor: string;
  /** The caller may change what all tenants share. */
  mayConfigure?: boolean;
  withheld?: Capability[]; /** The entity tags of these two headers, without their quotes. */
  ifMatch?: string[];
  ifNoneMatch?: string[];
}

export function assertGranted({ withheld }: Pick<By, 'withheld'>, capability: Capability): void {
  if (!withheld?.includes(capability)) return;
  throw new Refusal(
    'forbidden',
    'permission_missing',
    `This portal link was made without the capability ${capability}.`,
  );
}

/** The gateway moves `etag` into the answer's header. */
export type Tagged<View> = View & { etag?: string };

export interface InTenant {
  tenant: string;
}

export interface One extends InTenant {
  id: string;
}

export interface InSubscription extends InTenant {
  subscriptionId: string;
}

export interface Named {
  name: string;
}

export interface Period {
  since?: string;
  until?: string;
}

/** Absent fields stay as they are; null puts a field back to its default. */
export type Changes<Fields> = { [Name in keyof Fields]?: Fields[Name] | null };

/** What a PUT made or changed. */
export interface Saved<View> {
  created: boolean;
  view: Tagged<View>;
}
