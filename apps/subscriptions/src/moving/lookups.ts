import type { Dialect } from '#dialects';
import { presetNamed, type Tenant } from '#directory';
import { invalidField, Refusal } from '#values';
import { dialectNamed } from '../dialects/lookup.js';
import type { UnitOfWork } from '../event-store/unit-of-work.js';

/** What lines refer to: that of an earlier line, or else the stored one. */
export class Lookups {
  readonly #dialects = new Map<string, Promise<Dialect>>();

  constructor(private readonly work: UnitOfWork) {}

  async dialect(name: string): Promise<Dialect> {
    const own = this.work.state('dialect', name);
    if (own) return own;
    if (!this.#dialects.has(name)) this.#dialects.set(name, this.#stored(name));
    return this.#dialects.get(name)!;
  }

  #stored(name: string): Promise<Dialect> {
    return dialectNamed(this.work.states, name).catch((error: unknown) => {
      const preset = error instanceof Refusal && presetNamed(name);
      if (!preset) throw error;
      return preset;
    });
  }

  tenant(id: string): Tenant {
    const tenant = this.work.state('tenant', id);
    if (tenant && !tenant.deletedAt) return tenant;
    const remedy = 'Add a line for it, or import with --create-tenants.';
    throw invalidField('tenant', `There is no tenant ${JSON.stringify(id)}. ${remedy}`);
  }
}
