/** Who asked: `admin`, a key's id, or `hookyard` for what the system did by itself. */
export interface By {
  actor: string;
}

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
  view: View;
}
