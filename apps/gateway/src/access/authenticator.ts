import { Injectable } from '@nestjs/common';
import { Services, type PortalLink } from '#contracts';
import { Directory, hashApiKey, sameHash, Snapshot, type ApiKey, type OperatorKey } from '#directory';
import { Chores } from '#runtime';
import { required, Settings } from '#settings';
import { clock, Refusal, SECOND } from '#values';
import { authorize, type Named } from './authorize.js';
import { operatorWith, type Caller } from './caller.js';
import { isPublishing, type Access } from './needs.js';
import { adminMark, isPortalToken } from './portal-tokens.js';

/** An API key or a portal link's token, or else a session's cookie. */
export type Credential = string | { cookie: string } | undefined;

const unknown = (code: string, message: string): Refusal => new Refusal('unauthenticated', code, message);

const hasPassed = (time: string | null): boolean => time !== null && Date.parse(time) <= clock.now();

/** Laravel Sanctum's tokens start with a number and a bar, and its table holds the hash of the rest. */
function findKey(directory: Snapshot, key: string, hash: string): ApiKey | OperatorKey | undefined {
  const found = directory.keyWithHash(hash);
  const [, rest] = found ? [] : (/^\d+\|(.+)$/.exec(key) ?? []);
  return rest === undefined ? found : directory.keyWithHash(hashApiKey(rest));
}

/** Finds out who a credential belongs to. */
@Injectable()
export class Authenticator {
  readonly #admin: Caller;
  readonly #operators = new WeakMap<OperatorKey, Caller>();
  /** When each operator key was last seen, until that is reported. */
  #uses = new Map<string, number>();

  constructor(
    private readonly directory: Directory,
    private readonly services: Services,
    private readonly settings: Settings,
    chores: Chores,
  ) {
    const hash = hashApiKey(required(settings, 'adminKey'));
    this.#admin = { kind: 'admin', actor: 'admin', name: null, hash, ...operatorWith(['admin']) };
    chores.add("Reporting operator keys' use", 5 * SECOND, () => this.reportUses());
  }

  /**
   * Publishing and pulling are let through on this process's copy of the directory, which is milliseconds behind, and so is a
   * check that `isRepeated` later. Everything else, and every refusal, waits until the copy is known to be current.
   */
  admit(credential: Credential, access: Access, named: Named, isRepeated = false): Caller | Promise<Caller> {
    if (!credential)
      throw unknown('missing_key', 'Send your API key as "Authorization: Bearer KEY" or "X-API-Key: KEY".');
    const stored = async (finding: Promise<Caller>): Promise<Caller> =>
      authorize(await finding, access, named, this.directory.snapshot);
    if (typeof credential === 'object') return stored(this.#person(hashApiKey(credential.cookie)));
    const hash = hashApiKey(credential);
    if (isPortalToken(credential) && !sameHash(hash, this.#admin.hash))
      return stored(this.#link(credential, hash));

    const judge = (directory: Snapshot): Caller =>
      authorize(this.#key(directory, credential, hash), access, named, directory);
    if ((isPublishing(access) || access.need === 'pull' || isRepeated) && this.directory.isFresh) {
      try {
        const caller = judge(this.directory.snapshot);
        if (caller.tenant || named === undefined || isRepeated) return caller;
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
      }
    }
    return this.directory.catchUp().then(judge);
  }

  /** Waits until a change to keys or tenants holds here too, so that the caller's next request meets it. */
  async inForce<Answer>(change: Promise<Answer>): Promise<Answer> {
    const answer = await change;
    await this.directory.catchUp();
    return answer;
  }

  async reportUses(): Promise<void> {
    const uses = this.#uses;
    if (uses.size === 0) return;
    this.#uses = new Map();
    try {
      const times = [...uses].map(([id, at]) => [id, new Date(at).toISOString()] as const);
      await this.services.subscriptions('operatorKeys').noteUse({ uses: Object.fromEntries(times) });
    } catch (error) {
      this.#uses = new Map([...uses, ...this.#uses]);
      throw error;
    }
  }

  #key(directory: Snapshot, given: string, hash: string): Caller {
    if (sameHash(hash, this.#admin.hash)) return this.#admin;
    const key = findKey(directory, given, hash);
    if (key && !('tenant' in key)) return this.#operator(key);
    const tenant = key && directory.tenant(key.tenant);
    if (!key || !tenant) throw unknown('invalid_key', 'The API key is not known, or has been revoked.');
    return {
      kind: 'key',
      actor: key.id,
      name: key.name,
      tenant,
      permissions: key.permissions,
      seesPayloads: true,
      hash: key.hash,
    };
  }

  #operator(key: OperatorKey): Caller {
    const { id, name, hash, tenants, eventTypes, expiresAt } = key;
    if (hasPassed(expiresAt))
      throw unknown('key_expired', `The API key expired at ${expiresAt}. Ask for a new one.`);
    this.#uses.set(id, clock.now());
    if (!this.#operators.has(key)) {
      const bounds = {
        tenants: tenants ?? undefined,
        eventTypes: eventTypes ?? undefined,
        expiresAt: expiresAt ?? undefined,
      };
      this.#operators.set(key, {
        kind: 'operator',
        actor: id,
        name,
        hash,
        ...operatorWith(key.permissions),
        ...bounds,
      });
    }
    return this.#operators.get(key)!;
  }

  /** Roles are looked up each time, so a changed setting holds for open sessions too. */
  async #person(hash: string): Promise<Caller> {
    const [session] = await Promise.all([
      this.services.subscriptions('sessions').find({ hash }),
      this.directory.catchUp(),
    ]);
    const permissions = new Set(
      session?.groups.flatMap((group) => this.settings.oidcRoles?.get(group) ?? []),
    );
    if (!session || permissions.size === 0)
      throw unknown('session_ended', 'Your session has ended. Sign in again.');
    const { id: sessionId, actor, name, expiresAt } = session;
    return { kind: 'user', actor, name, hash, sessionId, expiresAt, ...operatorWith([...permissions]) };
  }

  async #link(token: string, hash: string): Promise<Caller> {
    const [link, directory] = await Promise.all([
      this.services.subscriptions('portalLinks').find({ hash }),
      this.directory.catchUp(),
    ]);
    if (link && hasPassed(link.expiresAt))
      throw unknown('link_expired', 'This portal link has expired. Ask for a new one.');

    const tenant = link && directory.tenant(link.tenant);
    if (!link || tenant?.incarnation !== link.incarnation || !this.#makerStands(link, token, directory))
      throw unknown('invalid_link', 'This portal link is not known, or has been revoked. Ask for a new one.');
    const { id: actor, permissions, expiresAt, withheld, featureFlags, hidesPayloads } = link;
    return {
      kind: 'portal',
      actor,
      name: null,
      tenant,
      permissions,
      seesPayloads: !hidesPayloads,
      hash,
      expiresAt,
      withheld,
      featureFlags,
    };
  }

  /** A person's link is for a partner, so it outlasts their session. */
  #makerStands({ createdBy, makerMark }: PortalLink, token: string, directory: Snapshot): boolean {
    if (createdBy === 'admin') return sameHash(makerMark, adminMark(token, this.#admin.hash));
    return createdBy.startsWith('usr_') || directory.keyWithHash(makerMark) !== undefined;
  }
}
