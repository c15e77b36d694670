import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, SetMetadata } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Services, type Claim } from '#contracts';
import { Log } from '#telemetry';
import { invalidField, parseJson, Refusal, stringifyJson } from '#values';
import type { AdmittedRequest } from '../access/caller.js';
import { accessTo, isPublishing } from '../access/needs.js';

export const IDEMPOTENCY_KEY = /^[ -~]{1,255}$/;

const BY_KEY_ALONE = Symbol('by key alone');
const WAITS_MS = [25, 50, 100, 200, 400, 800, 1600, 1600];

/** As in Svix's API: a key is for one path, its first answer stands whatever the body, and a second request waits for it. */
export const RepeatsByKeyAlone = SetMetadata(BY_KEY_ALONE, true);

export function repeatsByKeyAlone(controller: object): boolean {
  return Reflect.hasMetadata(BY_KEY_ALONE, controller);
}

interface Slot {
  tenant?: string;
  key: string;
}

function digest(...parts: (string | Buffer)[]): string {
  return parts
    .reduce((hash, part) => hash.update(part).update('\0'), createHash('sha256'))
    .digest('base64url');
}

/** A delivery's answer holds its event's key and its last error. So does a message of Svix's, whose `eventId` is that key. */
function eventToldOf(answer: unknown): string | undefined {
  const told = Object(answer) as { id?: string; eventId?: string };
  return 'channels' in told && 'eventType' in told ? told.id : told.eventId;
}

@Injectable()
export class Idempotency {
  constructor(
    private readonly services: Services,
    private readonly log: Log,
  ) {}

  /**
   * Does the work, unless a POST with this `Idempotency-Key` has succeeded: then it gives that answer again.
   * `seed` is the same for each try of one request, so work that failed half way can repeat its ids.
   */
  async once<Answer>(
    request: AdmittedRequest,
    reply: FastifyReply,
    work: (seed?: string) => Promise<Answer>,
    byKeyAlone = false,
  ): Promise<Answer> {
    const key = request.headers['idempotency-key']?.toString();
    const { caller, params } = request;
    const tenant = caller.tenant?.id ?? params.tenant;
    // An answer is sealed with its tenant's key, so without one it is kept only where it can hold no secret.
    const canKeep =
      tenant !== undefined || isPublishing(accessTo(request)) || (byKeyAlone && params.app === undefined);
    if (key === undefined || request.method !== 'POST' || !canKeep) return work();
    if (!IDEMPOTENCY_KEY.test(key))
      throw invalidField('Idempotency-Key', 'Must be 1 to 255 printable ASCII characters, such as a UUID.');

    const slot = {
      tenant,
      key: byKeyAlone ? digest(caller.actor, key, request.url) : digest(caller.actor, key),
    };
    const cloudEventHeaders = Object.entries(request.headers).filter(([name]) => name.startsWith('ce-'));
    const body = (request.body as Buffer | undefined) ?? '';
    const claim = byKeyAlone
      ? await this.#claimPatiently(slot)
      : await this.services.subscriptions('answers').claim({
          ...slot,
          fingerprint: digest(request.url, body, ...cloudEventHeaders.map(String).sort()),
        });
    switch (claim.state) {
      case 'answered':
        void reply.header('idempotent-replayed', 'true');
        return (parseJson(claim.answer) as { answer?: unknown }).answer as Answer;
      case 'running':
        void reply.header('retry-after', 1);
        throw new Refusal(
          'conflict',
          'idempotency_key_in_use',
          'A request with this Idempotency-Key is still running. Try again shortly.',
        );
      case 'other request':
        throw new Refusal(
          'conflict',
          'idempotency_key_reused',
          'This Idempotency-Key was used for another path or body. Use a new key for each new request.',
        );
      case 'claimed':
        return this.#settling(slot, claim.seed, work);
    }
  }

  /** Does the work, unless it has succeeded for this slot within a day. */
  async onceFor(slot: Slot, work: () => Promise<void>): Promise<void> {
    const claim = await this.#claimPatiently(slot);
    if (claim.state === 'claimed') await this.#settling(slot, claim.seed, work);
  }

  /** A conflict would tell the caller that the work is done, which is not known while it runs. */
  async #claimPatiently(slot: Slot): Promise<Claim> {
    for (const ms of WAITS_MS) {
      const claim = await this.services.subscriptions('answers').claim({ ...slot, fingerprint: '' });
      if (claim.state !== 'running') return claim;
      await sleep(ms);
    }
    throw new Refusal('unavailable', 'unavailable', 'The same request is still running. Try again shortly.');
  }

  async #settling<Answer>(
    slot: Slot,
    seed: string,
    work: (seed: string) => Promise<Answer>,
  ): Promise<Answer> {
    let answer: string | null = null;
    let eventId: string | undefined;
    try {
      const result = await work(seed);
      answer = stringifyJson({ answer: result });
      eventId = eventToldOf(result);
      return result;
    } finally {
      // The caller is owed the outcome either way. An unsettled claim lapses by itself.
      await this.services
        .subscriptions('answers')
        .settle({ ...slot, seed, answer, eventId })
        .catch((err: unknown) => this.log.warn({ err }, 'An idempotent answer was not stored'));
    }
  }
}
