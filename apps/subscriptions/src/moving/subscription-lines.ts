import type { LineOutcome, SubscriptionLine } from '#contracts';
import { isPulled } from '#destinations';
import { generateSecret, heldSecretProblem } from '#dialects';
import type { Keyring, Subscription, SubscriptionSettings, Tenant } from '#directory';
import type { Settings } from '#settings';
import { HIDDEN, invalidField, invalidFields } from '#values';
import type { UnitOfWork } from '../event-store/unit-of-work.js';
import { nextNumber, updateSubscription, type Proposal } from '../subscriptions/decisions.js';
import { placedId } from '../subscriptions/placement.js';
import { dialectNameIn, type Proposals, type Screened } from '../subscriptions/proposals.js';
import {
  aliasKey,
  numberKey,
  subscriptionAggregate,
  twinKey,
  twinLabel,
  urlLabel,
  type SubscriptionEvent,
} from '../subscriptions/subscription.js';
import { tenantAggregate } from '../tenants/tenant.js';
import type { Lookups } from './lookups.js';
import { outcomeOf } from './outcomes.js';
import { withoutRetired } from './retired-secrets.js';
import { Siblings, type Sibling } from './siblings.js';

export type ScreenedLine = SubscriptionLine & { screened: Screened };

export interface Means {
  proposals: Proposals;
  keyring: Keyring;
  settings: Settings;
  partitions: number;
}

/** The most that a tenant's limit can be. A lower one holds back only new subscriptions, never a partner who is moved. */
const MOST_SUBSCRIPTIONS = 100_000;
const NOT_VERIFIED = 'It had not passed its handshake when it was moved. Save it again to start one.';

function askedFor({ screened: { fields } }: ScreenedLine): SubscriptionSettings {
  return {
    url: null,
    module: null,
    destination: null,
    name: null,
    filter: null,
    ...fields,
  } as SubscriptionSettings;
}

function labelsOf(line: ScreenedLine): string[] {
  const { tenant, number, externalId, fields } = line;
  const aliases = [externalId, fields.svix?.uid].flatMap((name) => (name ? aliasKey(tenant, name) : []));
  return [twinLabel(askedFor(line)), ...aliases, ...(number ? [numberKey(tenant, number)] : [])];
}

/** Imports the subscriptions of one batch. */
export class SubscriptionLines {
  /** By tenant. */
  readonly #highestNumbers = new Map<string, number>();

  private constructor(
    private readonly work: UnitOfWork,
    private readonly lookups: Lookups,
    private readonly siblings: Siblings,
    private readonly means: Means,
  ) {}

  static async of(
    work: UnitOfWork,
    lookups: Lookups,
    lines: ScreenedLine[],
    means: Means,
  ): Promise<SubscriptionLines> {
    await work.loadAll(
      subscriptionAggregate,
      lines.flatMap(({ id }) => id ?? []),
    );
    const tenants = [...new Set(lines.map(({ tenant }) => tenant))];
    return new SubscriptionLines(
      work,
      lookups,
      await Siblings.of(work, tenants, lines.flatMap(labelsOf)),
      means,
    );
  }

  async import(line: ScreenedLine): Promise<LineOutcome> {
    const tenant = this.lookups.tenant(line.tenant);
    const known = this.#meantBy(line);
    if (known?.isDeleted)
      return outcomeOf('skipped', `Subscription ${known.id} was deleted here, and stays so.`);
    this.#assertFree(line, known);
    const notes: string[] = [];
    let fields = { ...line.screened.fields };
    if (fields.secret === HIDDEN || fields.secret === null) fields.secret = undefined;
    /** Why its receiver could not take its requests. */
    const lacks: string[] = [];
    if (fields.secret === undefined && (fields.signed ?? known?.signed) !== false && !known?.started)
      lacks.push('It has no secret that its receiver knows. Rotate the secret to learn one.');
    if (known) {
      const kept = await withoutRetired(this.work, known, this.means.keyring.dataKeyOf(tenant), fields);
      fields = kept.fields;
      for (const field of kept.retired)
        notes.push(`Its ${field} stays as it is here, since the file has a secret that was replaced.`);
    } else fields.secret ??= generateSecret();
    for (const [name, value] of Object.entries(fields.headers ?? {})) {
      if (value !== HIDDEN || known?.headers[name]) continue;
      fields.headers = Object.fromEntries(
        Object.entries(fields.headers!).filter(([other]) => other !== name),
      );
      lacks.push(`The value of the header ${name} is hidden, so it is left out. Set it on the subscription.`);
    }
    notes.push(...lacks);
    if (lacks.length > 0 && !known?.enabled) {
      fields.enabled = false;
      notes.push('It is disabled until you enable it.');
    }

    const { proposals, settings, partitions } = this.means;
    const group = Math.floor(this.siblings.countOf(tenant.id).live / settings.subscriptionsPerPartition);
    const id = known?.id ?? line.id ?? placedId(tenant.id, group, partitions);
    const dialect = await this.lookups.dialect(dialectNameIn(fields, known ?? null, tenant));
    fields.dialect &&= dialect.name;
    const screened = { fields, errors: [], isSecretHeld: true };
    const settled = proposals.settle(tenant, id, known ?? null, screened, { dialect, catalog: [] });
    const proposal = { ...settled, siblings: {}, vouched: line.verification };
    const twin = this.siblings.with(twinKey(tenant.id, proposal.settings));
    if (!known && twin && !twin.isDeleted && !isPulled(proposal.settings))
      notes.push(
        `It has the URL, types and filter of number ${twin.number}, so that receiver gets each event twice.`,
      );

    const events = known ? updateSubscription(known, proposal) : this.#creation(tenant, id, line, proposal);
    const outcome = this.work.append(subscriptionAggregate, { id, tenant: tenant.id }, events);
    this.siblings.add(this.work.state('subscription', id)!);
    return outcomeOf(outcome, ...notes);
  }

  /** Makes each tenant's next subscription count on from the highest number that came. */
  finish(): void {
    for (const [id, highest] of this.#highestNumbers) {
      const skipped = highest - this.siblings.countOf(id).ever;
      if (skipped > (this.lookups.tenant(id).skippedNumbers ?? 0))
        this.work.append(tenantAggregate, { id, tenant: id }, [
          { type: 'NumbersSkipped', data: { skipped } },
        ]);
    }
  }

  /** The subscription that an earlier run made of this line, or that the line was exported from. */
  #meantBy(line: ScreenedLine): Sibling | undefined {
    const { tenant, id, externalId, number } = line;
    if (id !== undefined) {
      const stream = this.work.stream('subscription', id);
      if (stream && stream.tenant !== tenant)
        throw invalidField('id', `Belongs to tenant "${stream.tenant}". Leave it out.`);
      return stream && (stream.state ?? ({ id, isDeleted: true } as Sibling));
    }
    if (externalId !== undefined) {
      const named = this.siblings.with(aliasKey(tenant, externalId));
      return named?.externalId === externalId ? named : undefined;
    }
    if (number === undefined) {
      const twin = this.siblings.with(twinKey(tenant, askedFor(line)));
      return twin?.isDeleted && !twin.imported ? undefined : twin;
    }
    // A number that was counted out here says nothing of whose it is.
    const holder = this.siblings.with(numberKey(tenant, number));
    const isSame = holder && !holder.isDeleted && urlLabel(holder) === urlLabel(askedFor(line));
    return holder?.broughtNumber || isSame ? holder : undefined;
  }

  #assertFree({ tenant, number, externalId, fields }: ScreenedLine, known: Subscription | undefined): void {
    const errors = [];
    for (const [field, given] of Object.entries({ number, externalId })) {
      const own = known?.[field as 'number' | 'externalId'];
      if (known && given !== undefined && given !== own)
        errors.push({ field, message: `Cannot change, and subscription ${known.id} has ${own ?? 'none'}.` });
    }
    const numbered = number !== undefined && !known && this.siblings.with(numberKey(tenant, number));
    if (numbered) {
      const holder = `${numbered.isDeleted ? 'the deleted ' : ''}subscription ${numbered.id}`;
      errors.push({
        field: 'number',
        message: `Is taken by ${holder}. Give it as externalId, or import into a new tenant.`,
      });
    }
    for (const [field, name] of Object.entries({ externalId, 'svix.uid': fields.svix?.uid })) {
      const holder = name && this.siblings.with(aliasKey(tenant, name));
      if (holder && !holder.isDeleted && holder.id !== known?.id)
        errors.push({ field, message: `Is taken by subscription ${holder.id}.` });
    }
    if (errors.length > 0) throw invalidFields(errors);
  }

  #creation(tenant: Tenant, id: string, line: ScreenedLine, proposal: Proposal): SubscriptionEvent[] {
    const { settings, dialect, secret, enabled = true } = proposal;
    const count = this.siblings.countOf(tenant.id);
    if (count.live >= MOST_SUBSCRIPTIONS)
      throw invalidField('tenant', `Has ${MOST_SUBSCRIPTIONS} subscriptions, the most that one can have.`);
    const old = line.oldSecrets.filter(({ until }) => Date.parse(until) > this.work.now.getTime()).reverse();
    const problem = old.map((one) => heldSecretProblem(one.secret)).find(Boolean);
    if (problem) throw invalidField('oldSecrets', problem);

    const highest = this.#highestNumbers.get(tenant.id) ?? 0;
    const number = line.number ?? Math.max(nextNumber(tenant, count), highest + 1);
    this.#highestNumbers.set(tenant.id, Math.max(highest, number));
    count.live++;
    count.ever++;
    const dataKey = old.length > 0 ? this.means.keyring.dataKeyOf(tenant) : undefined;
    const secrets = [...old.map((one) => dataKey!.seal(one.secret, id)), secret!];
    const { externalId, readableSecret } = line;
    const provenance = {
      imported: true,
      broughtNumber: line.number !== undefined,
      externalId,
      readableSecret,
    };
    const verification = settings.url === null || dialect.handshake === 'none' ? 'none' : line.verification;
    const beginning = { tenant: tenant.id, number, secret: secrets[0]!, enabled, verification } as const;
    return [
      { type: 'SubscriptionCreated', data: { ...settings, ...beginning, ...provenance } },
      ...old.map(({ until }, index): SubscriptionEvent => ({
        type: 'SecretRotated',
        data: { secret: secrets[index + 1]!, overlapUntil: new Date(until).toISOString() },
      })),
      ...(verification === 'failed'
        ? [{ type: 'HandshakeFailed', data: { reason: NOT_VERIFIED } } as const]
        : []),
    ];
  }
}
