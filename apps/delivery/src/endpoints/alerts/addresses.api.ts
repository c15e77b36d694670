import { RpcApi, type AlertAddressesApi, type Ask } from '#contracts';
import { Database } from '#postgres';
import { Settings } from '#settings';
import { clock, Refusal } from '#values';
import { askEach } from './addresses.js';
import { Mailer } from './mailer.js';

@RpcApi('alertAddresses')
export class AlertAddresses implements AlertAddressesApi {
  constructor(
    private readonly database: Database,
    private readonly mailer: Mailer,
    private readonly settings: Settings,
  ) {}

  async ask({ tenant, addresses }: Ask<AlertAddressesApi['ask']>): Promise<void> {
    if (this.settings.smtpUrl === undefined) return;
    const given = 'SELECT $2::text AS tenant, unnest($3::text[]) AS address';
    await this.database.change(askEach(given), [clock.date(), tenant, addresses]);
    this.mailer.wake();
  }

  async confirm({ token }: Ask<AlertAddressesApi['confirm']>): Promise<void> {
    const statement =
      'UPDATE delivery.addresses SET confirmed_at = coalesce(confirmed_at, $2) WHERE token = $1';
    if (/^[\da-f]+$/.test(token) && (await this.database.change(statement, [token, clock.date()])) > 0)
      return this.mailer.wake();
    const message = 'This link is unknown, or is over a week old. Save the address again to get a new one.';
    throw new Refusal('not_found', 'address_not_found', message);
  }
}
