import type { Dialect } from '#dialects';

/** Scripts to start from. Each keeps an event's text from being read as markup, a link's label or a mention. */

const lines = (data: string): string => String.raw`// One "name: value" for each field of the event's data.
function lines({ payload }) {
  const data = ${data};
  const fields = data?.constructor === Object ? data : { data };
  return Object.entries(fields).slice(0, 20).map(([name, value]) =>
    name + ': ' + (typeof value === 'string' ? value : JSON.stringify(value)));
}

const cut = (text, most) =>
  text.length > most ? text.slice(0, most - 1).replace(/[\uD800-\uDBFF]$/, '') + '…' : text;
`;

export const STARTER = `function handler(webhook) {
  // Change webhook.payload, .method or .url, add .headers, or set .cancel = true.
  return webhook;
}
`;

const HANDLERS: Record<string, string> = {
  Slack: String.raw`function handler(webhook) {
  const title = cut(webhook.eventType ?? 'Events', 150);
  // Slack reads no markup in plain_text. In the notification's text, these three are special.
  const plain = (text) => ({ type: 'plain_text', text, emoji: false });
  webhook.payload = {
    text: title.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;'),
    mrkdwn: false,
    blocks: [
      { type: 'header', text: plain(title) },
      { type: 'section', text: plain(cut(lines(webhook).join('\n') || 'No data', 3000)) },
    ],
  };
  return webhook;
}
`,
  Teams: String.raw`function handler(webhook) {
  // Teams reads Markdown in a TextBlock, and none in a TextRun. It reads {{DATE(...)}} in both.
  const plain = (text, weight) => ({
    type: 'RichTextBlock',
    inlines: [{ type: 'TextRun', text: cut(text, 300).replace(/\{(?=\{)/g, '{\u200B'), weight }],
  });
  const content = {
    type: 'AdaptiveCard',
    version: '1.2',
    body: [plain(webhook.eventType ?? 'Events', 'bolder'), ...lines(webhook).map((line) => plain(line))],
  };
  webhook.payload = {
    type: 'message',
    attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', content }],
  };
  return webhook;
}
`,
  Discord: String.raw`function handler(webhook) {
  // A backslash keeps Discord from reading a sign as Markdown.
  const plain = (text) => text.replace(/[!-/:-@[-\x60{-~]/g, '\\$&');
  const title = '**' + plain(cut(webhook.eventType ?? 'Events', 100)) + '**';
  webhook.payload = {
    content: title + '\n' + plain(cut(lines(webhook).join('\n'), 890)),
    allowed_mentions: { parse: [] },
  };
  return webhook;
}
`,
};

/** The way to the event's data in a body of these fields. */
function pathToData(fields: Dialect['body']['fields']): string | undefined {
  for (const { name, value, fields: inner } of fields ?? []) {
    const rest = value === '{event.data}' ? '' : inner && pathToData(inner);
    if (rest !== undefined) return `?.[${JSON.stringify(name)}]${rest}`;
  }
  return undefined;
}

/** Of a batch, they show the first event. */
export function templatesFor(
  { body, batch }: Pick<Dialect, 'body' | 'batch'>,
  isBatched: boolean,
): Record<string, string> {
  const wrapper = isBatched && batch?.wrapper ? `[${JSON.stringify(batch.wrapper)}]` : '';
  const data = `payload${wrapper}${isBatched || body.array ? '[0]' : ''}${pathToData(body.fields) ?? ''}`;
  return Object.fromEntries(
    Object.entries(HANDLERS).map(([name, handler]) => [name, `${handler}\n${lines(data)}`]),
  );
}
