import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { extend } from './extend.js';
import { PRESETS } from './presets.js';
import { idsIn, sendsGuid } from './seen-ids.js';
import { compileDialect } from './wire-format.js';

const BARE = '01kaleuqdf000pp29ltd1';

test('only the Event Grid presets send a GUID', () => {
  expect([...PRESETS.values()].filter(sendsGuid).map(({ name }) => name)).toEqual([
    'event-grid',
    'event-grid-pascal',
  ]);
});

test('an id is found again in a header, whatever text its dialect puts around it', () => {
  const affix = fc.stringMatching(/^[\w.:/#-]{0,6}$/);
  const eventId = fc.stringMatching(/^[a-zé][\wé:.]{3,12}$/);
  const property = fc.property(affix, affix, eventId, (before, after, id) => {
    const headers = Object.fromEntries(
      ['delivery.id', 'delivery.bareId', 'attempt.id', 'event.id'].map((name) => [
        name,
        `${before}{${name}}${after}`,
      ]),
    );
    const dialect = extend(PRESETS.get('regen'), 'ours', { headers });
    const messages = [
      {
        deliveryId: `dlv_${BARE}`,
        event: { id, type: 'a', tenant: 't', timestamp: '', data: Buffer.from('1') },
      },
    ];
    const attempt = {
      number: 2,
      id: `att_${BARE}_2`,
      now: 0,
      subscription: { id: 's', name: null },
      secrets: [],
    };
    const sent = compileDialect(dialect).headers(Buffer.alloc(0), messages, attempt, false);
    for (const name of ['delivery.id', 'delivery.bareId', 'attempt.id'])
      expect(idsIn(sent[name], [dialect]).deliveries).toContain(BARE);
    expect(idsIn(sent['event.id'], [dialect]).events).toContain(id);
  });
  fc.assert(property, { seed: 18, numRuns: 500 });
});

test('any text gives few guesses, each of which PostgreSQL can take', () => {
  const text = fc.array(fc.constantFrom('whk_', BARE, '%00', '%', '_', 'a'.repeat(32), ' ', '"'), {
    maxLength: 60,
  });
  const property = fc.property(text, (parts) => {
    const { deliveries, events, hashes } = idsIn(parts.join(''), [...PRESETS.values()]);
    expect(Math.max(deliveries.length, events.length, hashes.length)).toBeLessThanOrEqual(20);
    expect(events.join()).not.toContain('\0');
    for (const hash of hashes) expect(hash).toMatch(/^[\da-f]{32}$/);
  });
  fc.assert(property, { seed: 18 });
});
