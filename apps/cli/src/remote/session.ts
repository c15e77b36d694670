import { Hookyard, type Conditions } from '#client';
import { readSettings } from '#settings';
import { parseJson, SetupError, stringifyJson } from '#values';
import { keysFile, readPrivate } from '../running/private-files.js';
import { Output } from './output.js';

/** 1 is a mistake in the command or its set-up. */
export const EXIT = { refused: 2, notAllowed: 3, notFound: 4, tryLater: 5, receiverFailed: 6 };

export type Action<Options> = (session: Session, options: Options, ...args: string[]) => Promise<void>;

interface Connection {
  url?: string;
  apiKey?: string;
  tenant?: string;
  json?: boolean;
  ifMatch?: string;
  ifNew?: boolean;
}

const ON_THIS_MACHINE = /^https?:\/\/(127\.0\.0\.1|localhost|\[::1\])(:\d+)?(\/|$)/;

/** What one command talks to and prints on. */
export class Session {
  readonly output: Output;

  constructor(private readonly given: Connection) {
    this.output = new Output(given.json ?? false);
  }

  get url(): string {
    if (this.given.url) return this.given.url;
    const { tlsCert, httpPort } = readSettings();
    return `${tlsCert ? 'https' : 'http'}://127.0.0.1:${httpPort}`;
  }

  get conditions(): Conditions {
    return { ifMatch: this.given.ifMatch, ifNoneMatch: this.given.ifNew ? '*' : undefined };
  }

  async client(retries = 2): Promise<Hookyard> {
    const { adminKey, dataDir } = readSettings();
    const { url } = this;
    let key = this.given.apiKey || adminKey;
    // A generated key belongs to the Hookyard on this machine, and is sent to no other.
    if (!key && ON_THIS_MACHINE.test(url))
      key = (await readPrivate<{ adminKey?: string }>(keysFile(dataDir)))?.adminKey;
    if (!key)
      throw new SetupError(
        'There is no API key. Set HOOKYARD_API_KEY, or run this in the folder where "hookyard dev" runs.',
      );
    try {
      return new Hookyard({ url, key, retries, json: { parse: parseJson, stringify: stringifyJson } });
    } catch (error) {
      throw new SetupError((error as Error).message);
    }
  }

  async inTenant(retries?: number): Promise<{ client: Hookyard; tenant: string }> {
    const client = await this.client(retries);
    const tenant = this.given.tenant || (await client.call('getIdentity', {})).tenant?.id;
    if (tenant) return { client, tenant };
    throw new SetupError('Name the tenant with --tenant or HOOKYARD_TENANT. "hookyard tenants" lists them.');
  }
}
