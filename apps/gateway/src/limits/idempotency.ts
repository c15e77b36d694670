import { hash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, SetMetadata, type BeforeApplicationShutdown } from '@nestjs/common';
import { Services, type Claim } from '#contracts';
import { Log } from '#telemetry';
import { invalidField, parseJson, Refusal, stringifyJson } from '#values';
import type { Call, ReplyHeaders } from '../access/caller.js';

export const IDEMPOTENCY_KEY = /^[ -~]{1,255}$/;

const BY_KEY_ALONE = Symbol('by key alone');
const WAITS_MS = [25, 50, 100, 200, 400, 800, 1600, 1600];
/** A publish is answered first. Its answer is stored with those that gather in this time, and a repeat waits for that. */
const GATHER_MS = 40;
const WAITS_FOR_A_PUBLISH = 5;

/** As in Svix's API: a key is for one path, its first answer stands whatever the body, and a second request waits for it. */
export const RepeatsByKeyAlone = SetMetadata(BY_KEY_ALONE, true);

export function repeatsByKeyAlone(controller: object): boolean {
  return Reflect.hasMetadata(BY_KEY_ALONE, controller);
}

interface Slot {
  tenant?: string;
  key: string;
}

export function digest(...parts: (string | Buffer)[]): string {
  const end = Buffer.alloc(1);
  return hash('sha256', Buffer.concat(parts.flatMap((part) => [Buffer.from(part), end])), 'base64url');
}

/** A delivery's answer holds its event's key and its last error. So does a message of Svix's, whose `eventId` is that key. */
function eventToldOf(answer: unknown): string | undefined {
  const told = Object(answer) as { id?: string; eventId?: string };
  return 'channels' in told && 'eventType' in told ? told.id : told.eventId;
}

const answerIn = <Answer>(stored: string): Answer =>
  (parseJson(stored) as { answer?: unknown }).answer as Answer;

@Injectable()
export class Idempotency implements BeforeApplicationShutdown {
  readonly #storing = new Set<Promise<unknown>>();
  #gathered: Promise<unknown> | undefined;
  #isStopping = false;

  constructor(
    private readonly services: Services,
    private readonly log: Log,
  ) {}

  async beforeApplicationShutdown(): Promise<void> {
    this.#isStopping = true;
    await Promise.all(this.#storing);
  }

  /**
   * Does the work, unless a POST with this `Idempotency-Key` has succeeded: then it gives that answer again.
   * `seed` is the same for each try of one request, so work that failed half way can repeat its ids.
   */
  async once<Answer>(
    request: Call,
    reply: ReplyHeaders,
    work: (seed?: string) => Promise<Answer>,
    { byKeyAlone = false, isPublish = false } = {},
  ): Promise<Answer> {
    const key = request.headers['idempotency-key']?.toString();
    const { caller, params } = request;
    const tenant = caller.tenant?.id ?? params.tenant;
    // An answer is sealed with its tenant's key, so without one it is kept only where it can hold no secret.
    const canKeep = tenant !== undefined || isPublish || (byKeyAlone && params.app === undefined);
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
      : await this.#claim(
          slot,
          digest(request.url, body, ...cloudEventHeaders.map(String).sort()),
          isPublish ? WAITS_FOR_A_PUBLISH : 0,
        );
    switch (claim.state) {
      case 'answered':
        reply.header('idempotent-replayed', 'true');
        return answerIn(claim.answer);
      case 'running':
        reply.header('retry-after', 1);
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
        return this.#settling(slot, claim.seed, work, isPublish);
    }
  }

  /** Does a publish, unless it has succeeded for this slot within a day. Gives its answer either way. */
  async onceFor<Answer>(slot: Slot, work: () => Promise<Answer>): Promise<Answer | undefined> {
    const claim = await this.#claimPatiently(slot);
    if (claim.state === 'claimed') return this.#settling(slot, claim.seed, work, true);
    return claim.state === 'answered' ? answerIn(claim.answer) : undefined;
  }

  async #claim(slot: Slot, fingerprint: string, waits: number): Promise<Claim> {
    for (let waited = 0; ; waited++) {
      const claim = await this.services.subscriptions('answers').claim({ ...slot, fingerprint });
      if (claim.state !== 'running' || waited === waits) return claim;
      await sleep(WAITS_MS[waited]);
    }
  }

  /** A conflict would tell the caller that the work is done, which is not known while it runs. */
  async #claimPatiently(slot: Slot): Promise<Claim> {
    const claim = await this.#claim(slot, '', WAITS_MS.length);
    if (claim.state !== 'running') return claim;
    throw new Refusal('unavailable', 'unavailable', 'The same request is still running. Try again shortly.');
  }

  async #settling<Answer>(
    slot: Slot,
    seed: string,
    work: (seed: string) => Promise<Answer>,
    answersFirst: boolean,
  ): Promise<Answer> {
    // The caller is owed the outcome either way. An unsettled claim lapses by itself.
    const settle = (answer: string | null, eventId?: string): Promise<void> =>
      this.services
        .subscriptions('answers')
        .settle({ ...slot, seed, answer, eventId })
        .catch((err: unknown) => this.log.warn({ err }, 'An idempotent answer was not stored'));
    const result = await work(seed).catch(async (error: unknown) => {
      await settle(null);
      throw error;
    });
    const store = (): Promise<void> => settle(stringifyJson({ answer: result }), eventToldOf(result));
    if (answersFirst && !this.#isStopping) this.#later(store);
    else await store();
    return result;
  }

  #later(store: () => Promise<void>): void {
    this.#gathered ??= sleep(GATHER_MS).then(() => (this.#gathered = undefined));
    const storing: Promise<unknown> = this.#gathered.then(store).then(() => this.#storing.delete(storing));
    this.#storing.add(storing);
  }
}
