import { RpcApi, type Answer, type Ask, type CountersApi } from '#contracts';
import { Database } from '#postgres';
import { clock } from '#values';

const NOW = '$1::timestamptz';
const MS_LEFT = `(extract(epoch FROM ends_at - ${NOW}) * 1000)::float8`;

/** Every gateway counts here. */
@RpcApi('counters')
export class Counters implements CountersApi {
  constructor(private readonly database: Database) {}

  async count({ counter, windowMs }: Ask<CountersApi['count']>): Answer<CountersApi['count']> {
    const [row] = await this.database.rows<{ used: number; resetMs: number }>(
      `INSERT INTO subscriptions.counters AS c VALUES ($3, 1, ${NOW} + $2 * interval '1 ms')
       ON CONFLICT (name) DO UPDATE SET
         used = CASE WHEN c.ends_at > ${NOW} THEN c.used + 1 ELSE 1 END,
         ends_at = CASE WHEN c.ends_at > ${NOW} THEN c.ends_at ELSE excluded.ends_at END
       RETURNING used::float8, least(${MS_LEFT}, $2) AS "resetMs"`,
      [clock.date(), windowMs, counter],
    );
    return row!;
  }

  /** A debt is a counter that ends when it is paid off. Rows are locked in order, so gateways cannot deadlock. */
  spend({ spent }: Ask<CountersApi['spend']>): Answer<CountersApi['spend']> {
    return this.database.rows(
      `INSERT INTO subscriptions.counters AS c
       SELECT tenant, cost * 1000, ${NOW} + (cost - ago) * interval '1 ms'
       FROM unnest($2::text[], $3::float8[], $4::float8[]) AS spent (tenant, cost, ago) ORDER BY tenant
       ON CONFLICT (name) DO UPDATE SET
         ends_at = greatest(c.ends_at + excluded.used * interval '1 microsecond', excluded.ends_at)
       RETURNING name AS tenant, ${MS_LEFT} AS "debtMs"`,
      [
        clock.date(),
        spent.map(({ tenant }) => tenant),
        spent.map(({ costMs }) => costMs),
        spent.map(({ agoMs }) => agoMs),
      ],
    );
  }
}
