import { rootCertificates } from 'node:tls';
import type { Agent } from 'undici';
import type { Settings } from '#settings';
import { Refusal } from '#values';

export type RegistrySettings = Pick<Settings, Extract<keyof Settings, `schemaRegistry${string}`>>;

export interface StoredSchema {
  schema: string;
  schemaType?: string;
  /** It begins with `:.context:` outside the default context. */
  subject?: string;
  ruleSet?: Partial<
    Record<string, { name?: string; type?: string; disabled?: boolean; tags?: string[] | null }[] | null>
  > | null;
  /** Tags that are kept beside the schema, by the path of a field. */
  metadata?: { tags?: Record<string, string[]> | null } | null;
  references?: { name: string; subject: string; version: number }[];
}

const TIMEOUT_MS = 3000;
const LARGEST_ANSWER = 4 * 1024 * 1024;
const SETTING = 'HOOKYARD_SCHEMA_REGISTRY';

/** Nothing can be said of a record while this lasts, so it has to wait. */
export class RegistryUnavailable extends Refusal {
  constructor(cause: string) {
    super('unavailable', 'registry_unavailable', `The schema registry ${cause}`);
  }
}

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The few GET routes of a Confluent-compatible registry. */
export class RegistryClient {
  readonly #base: string;
  readonly #headers: Record<string, string> = {
    accept: 'application/vnd.schemaregistry.v1+json, application/json',
  };
  #agent?: Agent;

  constructor(
    address: string,
    private readonly settings: RegistrySettings,
  ) {
    const url = new URL(address);
    this.#base = url.origin + url.pathname.replace(/\/+$/, '');
    const user = settings.schemaRegistryUsername ?? decodeURIComponent(url.username);
    const password = settings.schemaRegistryPassword ?? decodeURIComponent(url.password);
    if (user) this.#headers.authorization = `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
    if (settings.schemaRegistryToken) this.#headers.authorization = `Bearer ${settings.schemaRegistryToken}`;
  }

  /** Undefined only if the registry itself says that it has no such schema. */
  async schemaAt(path: string): Promise<StoredSchema | undefined> {
    const { status, body } = await this.#get(path);
    const { schema, error_code: code } = Object(body) as { schema?: unknown; error_code?: unknown };
    if (status === 200 && typeof schema === 'string') return body as StoredSchema;
    if (status !== 404 && status !== 422) throw this.#unexpected(status);
    // A wrong path or a proxy also answers 404, and must not get every record rejected.
    if (!/^(404|422)\d\d$/.test(String(code))) await this.check();
    return undefined;
  }

  /** Throws unless a registry answers. */
  async check(): Promise<void> {
    const { status, body } = await this.#get('/subjects?limit=1');
    if (status !== 200 || !Array.isArray(body)) throw this.#unexpected(status);
  }

  async close(): Promise<void> {
    await this.#agent?.destroy();
  }

  #unexpected(status: number): RegistryUnavailable {
    const remedy =
      status === 401 || status === 403
        ? `Check ${SETTING}_USERNAME and _PASSWORD, or _TOKEN, and what they may read.`
        : status >= 500 || status === 429
          ? 'Check its health.'
          : `That is not how a registry answers. Check ${SETTING}_URL.`;
    return new RegistryUnavailable(`at ${this.#base} answered ${status}. ${remedy}`);
  }

  async #get(path: string): Promise<{ status: number; body: unknown }> {
    const { Agent, request } = await import('undici');
    const { schemaRegistryCa: ca, schemaRegistryCert: cert, schemaRegistryKey: key } = this.settings;
    const dispatcher = (this.#agent ??= new Agent({
      connections: 8,
      maxResponseSize: LARGEST_ANSWER,
      connect: { ca: ca && [...rootCertificates, ca], cert, key, timeout: TIMEOUT_MS },
    }));
    try {
      const signal = AbortSignal.timeout(TIMEOUT_MS);
      const answer = await request(this.#base + path, { dispatcher, headers: this.#headers, signal });
      return { status: answer.statusCode, body: jsonIn(await answer.body.text()) };
    } catch (error) {
      const { name, code, message } = error as NodeJS.ErrnoException;
      if (code === 'UND_ERR_RES_EXCEEDED_MAX_SIZE') {
        const cause = `The registry's answer is larger than the limit of ${LARGEST_ANSWER} bytes. Use a smaller schema.`;
        throw new Refusal('invalid', 'unusable_schema', cause);
      }
      const cause = name === 'TimeoutError' ? `no answer in ${TIMEOUT_MS} ms` : message || code;
      const remedy = /certificate/i.test(message) ? `${SETTING}_CA` : `that it runs, and ${SETTING}_URL`;
      throw new RegistryUnavailable(`at ${this.#base} cannot be reached: ${cause}. Check ${remedy}.`);
    }
  }
}
