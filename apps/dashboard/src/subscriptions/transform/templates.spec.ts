import { runInNewContext } from 'node:vm';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { compileDialect, PRESETS } from '#dialects';
import { templatesFor } from './templates.js';

const NOTE = '<!channel> @everyone [pay](https://a.test) **{{DATE(2026)}}** `&`';

function payloadOf(name: string, data: unknown, eventType = '<b>', dialect = PRESETS.get('standard')) {
  const event = {
    id: 'e',
    type: 'a',
    tenant: 't',
    timestamp: '2026-01-15T10:30:00Z',
    data: Buffer.from(JSON.stringify(data)),
  };
  const body = compileDialect(dialect).body([{ deliveryId: 'dlv_01kbb9smkn000ur3a4nc1', event }], false);
  const webhook = JSON.stringify({ eventType, payload: JSON.parse(body.toString()) });
  return JSON.parse(
    runInNewContext(`${templatesFor(dialect, false)[name]}; JSON.stringify(handler(${webhook}).payload)`),
  );
}

test.each([...PRESETS.keys()])("it finds the event's data in %s", (name) => {
  const { blocks } = payloadOf('Slack', { total: 1, data: 'inner' }, 'a', PRESETS.get(name));
  expect(blocks[1].text.text).toBe('total: 1\ndata: inner');
});

test("an event's text stays text", () => {
  expect(payloadOf('Slack', { note: NOTE })).toMatchObject({
    text: '&lt;b&gt;',
    blocks: [{ text: { type: 'plain_text' } }, { text: { type: 'plain_text', text: `note: ${NOTE}` } }],
  });
  expect(payloadOf('Teams', { note: NOTE }).attachments[0].content.body[1]).toEqual({
    type: 'RichTextBlock',
    inlines: [{ type: 'TextRun', text: `note: ${NOTE.replace('{{', '{\u200B{')}` }],
  });
  const { content, allowed_mentions: mentions } = payloadOf('Discord', { note: NOTE });
  expect([content.replace(/\\./g, ''), mentions]).toEqual([
    '**b**\nnote channel everyone payhttpsatest DATE2026 ',
    { parse: [] },
  ]);
});

test('any data gives a message within the limits', () => {
  const long = fc.constantFrom('*', '😀', 'a😀').map((text) => ({ note: text.repeat(5000) }));
  const law = fc.property(fc.oneof(fc.jsonValue(), long), (data) => {
    const { content } = payloadOf('Discord', data, '_'.repeat(255));
    expect([content.length <= 2000, content.isWellFormed()]).toEqual([true, true]);
    expect(payloadOf('Slack', data).blocks[1].text.text).toMatch(/^.{1,3000}$/s);
  });
  fc.assert(law, { seed: 17, numRuns: 50 });
});
