import pg from 'pg';
import { OUTBOX_SQL } from '#client';
import { HookyardProcess } from '../harness/process.js';
import { createDatabase } from '../harness/servers.js';

export const CATALOG = {
  eventTypes: [
    {
      name: 'order.shipped',
      category: 'Orders',
      description: 'It has left */ <b>the store</b>.',
      schema: {
        type: 'object',
        required: ['order', 'shipping_method'],
        properties: {
          order: { type: 'string', description: "The order's number." },
          shipping_method: { enum: ['express', 'ground'] },
          note: { type: 'string', nullable: true },
          customer: { $ref: '#/$defs/customer' },
        },
        $defs: {
          customer: {
            type: 'object',
            properties: { secret_mail: { type: 'string' }, friend: { $ref: '#/$defs/customer' } },
          },
        },
      },
      example: { order: 'ord_1', shipping_method: 'express', customer: { secret_mail: 'marker@shop.test' } },
    },
    { name: 'order.packed', category: 'Orders', example: { boxes: [{ kg: 1.5 }] } },
    { name: 'staff.paid', description: 'Internal marker.' },
  ],
};

/** A producer's own database, and relays for it. */
export class Shop {
  url!: string;
  pool!: pg.Pool;
  readonly relays: HookyardProcess[] = [];

  async open({ withOutbox = true } = {}) {
    this.url = await createDatabase();
    this.pool = new pg.Pool({ connectionString: this.url }).on('error', () => undefined);
    if (withOutbox) await this.pool.query(OUTBOX_SQL);
    return this;
  }

  relay(url: string, key: string, ...args: string[]) {
    const relay = new HookyardProcess(['relay', ...args], {
      HOOKYARD_OUTBOX_URL: this.url,
      HOOKYARD_URL: url,
      HOOKYARD_API_KEY: key,
    });
    this.relays.push(relay);
    return relay;
  }

  async begin() {
    const client = await this.pool.connect();
    await client.query('BEGIN');
    return Object.assign(client, {
      close: (how = 'COMMIT') => client.query(how).finally(() => client.release()),
    });
  }

  async rows() {
    return (await this.pool.query('SELECT * FROM hookyard_outbox ORDER BY position')).rows;
  }

  async close() {
    await Promise.all(this.relays.map((relay) => relay.stop('SIGKILL')));
    await this.pool.end();
  }
}
