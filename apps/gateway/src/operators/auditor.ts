import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { LRUCache } from 'lru-cache';
import type { Actor, AuditEntry } from '#contracts';
import { Producer, Topics } from '#kafka';
import { Chores, journalRecord } from '#runtime';
import { Log } from '#telemetry';
import { clock, MINUTE, SECOND, sortableId, truth } from '#values';
import { Denial, isOperator, type AdmittedRequest, type Caller } from '../access/caller.js';
import { accessTo, isPublishing, type Access } from '../access/needs.js';
import { problemIn } from '../http/problems.js';

const REFUSALS_A_MINUTE = 100;
const LONGEST_TEXT = 500;
const NOBODY: Actor = { kind: 'unknown', id: null, name: null };

export type Deed = Omit<AuditEntry, 'id' | 'at'>;

export function actorOf(caller: Caller | null | undefined): Actor {
  return caller ? { kind: caller.kind, id: caller.actor, name: caller.name } : NOBODY;
}

/** A tenant's refusals go to its own log, whichever tenant it named. */
export function whoAndWhere(caller: Caller | null, named?: string): Pick<Deed, 'actor' | 'tenant'> {
  return { actor: actorOf(caller), tenant: caller?.tenant?.id ?? (caller && named) ?? null };
}

const storable = (text: string | null): string | null =>
  text && text.slice(0, LONGEST_TEXT).toWellFormed().replaceAll('\0', '\uFFFD');

/** What a route acted on: the last thing that its path names within a tenant, or else what it has made. */
function targetOf({ params: { tenant, app, ...others } }: AdmittedRequest, answer: unknown): string | null {
  const [, made] = typeof answer === 'string' ? (/^\{"id":"(\w+)"/.exec(answer) ?? []) : [];
  return Object.values(others).at(-1) ?? made ?? null;
}

/** Puts on the audit topic what is done through this gateway and changes no stream, and what is refused. */
@Injectable()
export class Auditor {
  /** A page that is left open reads the same payload again and again. */
  readonly #reads = new LRUCache<string, true>({ max: 10_000, ttl: MINUTE });
  /** This minute's, for each tenant and each operator. All unknown callers share one count. */
  #refusals = new Map<string, { count: number; omitted: number; attempts: Set<string>; first: Deed }>();

  constructor(
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly log: Log,
    chores: Chores,
    { httpAdapter }: HttpAdapterHost,
  ) {
    chores.add('Summing up refusals', MINUTE, () => this.#sumUp());
    httpAdapter.getInstance<FastifyInstance>().addHook('onSend', (request, reply, answer, done) => {
      const access = accessTo(request);
      if (
        !access ||
        access.need === 'nothing' ||
        (reply.statusCode < 400 && !access.action && !access.payloads)
      )
        return done(null, answer);
      this.#audit(request as AdmittedRequest, access, reply.statusCode, answer).then(
        () => done(null, answer),
        () =>
          done(
            null,
            problemIn(
              reply,
              503,
              'unavailable',
              'The audit log cannot be written, so nothing is shown. Try again shortly.',
            ),
          ),
      );
    });
  }

  /** Never rejects, and does not wait long: what it tells of has happened already. */
  async note(deed: Deed, attempt = deed.action): Promise<void> {
    if (deed.outcome !== 'succeeded' && this.#isOneTooMany(deed, attempt)) return;
    const writing = this.#write(deed).catch((err: unknown) =>
      this.log.warn({ err, ...deed }, 'An entry of the audit log was not written'),
    );
    await Promise.race([writing, sleep(SECOND, undefined, { ref: false })]);
  }

  /** Rejects if something is about to be shown without an entry. */
  async #audit(request: AdmittedRequest, access: Access, status: number, answer: unknown): Promise<void> {
    const { method, params, refusal } = request;
    const caller = refusal instanceof Denial ? refusal.caller : (request.caller as Caller | null);
    const isRead = method === 'GET' || method === 'HEAD' || access.payloads !== undefined;
    const action =
      access.action === 'export' && exportsSecrets(request)
        ? 'export.with_secrets'
        : (access.action ?? (access.payloads && 'payload.read'));
    const deed = { ...whoAndWhere(caller, params.tenant), target: targetOf(request, answer) };
    if (status >= 400) {
      const isOfNote = status === 403 || (!isPublishing(access) && (access.action !== undefined || !isRead));
      const route = `${method} ${request.routeOptions.url}`;
      const attempt = action ? { action } : { action: route, target: request.url.split('?')[0]! };
      if (isOfNote)
        await this.note({ ...deed, ...attempt, outcome: status >= 500 ? 'failed' : 'refused' }, route);
    } else if (!isRead) await this.note({ ...deed, action: action!, outcome: 'succeeded' });
    else if (access.action || (isOperator(caller!) && caller!.seesPayloads))
      await this.#writeRead({ ...deed, action: action!, outcome: 'succeeded' });
  }

  async #writeRead(deed: Deed): Promise<void> {
    const name = JSON.stringify(deed);
    if (this.#reads.has(name)) return;
    await this.#write(deed);
    if (deed.action === 'payload.read') this.#reads.set(name, true);
  }

  /** The first refusal at each route is always written, so that a flood at one hides no attempt at another. */
  #isOneTooMany(deed: Deed, attempt: string): boolean {
    const { kind, id } = deed.actor;
    const who = kind === 'key' || kind === 'portal' ? `tenant ${deed.tenant}` : String(id);
    if (!this.#refusals.has(who))
      this.#refusals.set(who, { count: 0, omitted: 0, attempts: new Set(), first: deed });
    const refusals = this.#refusals.get(who)!;
    const isTooMany = ++refusals.count > REFUSALS_A_MINUTE && refusals.attempts.has(attempt);
    refusals.attempts.add(attempt);
    if (isTooMany) refusals.omitted++;
    return isTooMany;
  }

  async #sumUp(): Promise<void> {
    const refusals = this.#refusals;
    this.#refusals = new Map();
    for (const { omitted, first } of refusals.values())
      if (omitted > 0) await this.#write({ ...first, action: 'refusals.omitted', target: String(omitted) });
  }

  #write({ actor, action, tenant, target, outcome }: Deed): Promise<void> {
    const at = clock.date();
    const entry: AuditEntry = {
      id: `aud_${sortableId(at.getTime())}`,
      at: at.toISOString(),
      actor,
      action,
      tenant: storable(tenant),
      target: storable(target),
      outcome,
    };
    return this.producer.send([journalRecord(this.topics.audit, entry)]);
  }
}

function exportsSecrets({ query }: FastifyRequest): boolean {
  return truth.read!((query as { secrets?: unknown }).secrets) === true;
}
