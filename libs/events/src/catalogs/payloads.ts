import { child, objectIn, type Located, type References } from './references.js';

/** What the schema of a webhook's body tells. */
export interface Payload {
  /** The one type that it may name. */
  type?: string;
  /** The schema of its `data`, if it is an envelope. */
  data?: Located;
}

/** These are matched without case, underscores and dashes. */
const NAMES_TYPE = /^(webhook|event|notification)(type|name)$/;
const MAY_NAME_TYPE = ['type', 'event', 'topic'];
const ABOUT_EVENT = new RegExp(
  `^(${[
    'data|key|module|subject|object|source|tenant|account|attempts?|request|meta(data)?|pendingwebhooks',
    'time(stamp)?|(created|occurred|sent|triggered)(at|on)?|(api|data|schema)?version',
    'env(ironment)?|(live|test)?mode|live|test|sandbox',
    '(event|webhook|notification|delivery|request|trace|correlation|tenant|account|organi[sz]ation|merchant|app)?id',
  ].join('|')})$`,
);

const plain = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** `label` is what the document calls the webhook. */
export async function payloadOf(
  schema: Located,
  label: string | undefined,
  refs: References,
): Promise<Payload> {
  const members = new Map<string, Located>();
  const top = await refs.follow(schema);
  for (const part of [...refs.children(child(top, 'allOf')).map(([, each]) => each), top])
    for (const [member, at] of refs.children(child(await refs.follow(part), 'properties')))
      members.set(member, at);
  const names = [...members.keys()];
  const teller =
    names.find((name) => NAMES_TYPE.test(plain(name))) ?? MAY_NAME_TYPE.find((name) => members.has(name));
  if (teller === undefined) return {};

  const { const: only, enum: choices } = objectIn(await refs.follow(members.get(teller)!));
  const values = (only === undefined && Array.isArray(choices) ? choices : [only]).filter(
    (value) => typeof value === 'string',
  );
  const labelled = values.find((value) => plain(value) === plain(label ?? ''));
  const isEnvelope =
    members.has('data') &&
    (members.has('specversion') ||
      labelled !== undefined ||
      names.every(
        (name) => name === teller || MAY_NAME_TYPE.includes(name) || ABOUT_EVENT.test(plain(name)),
      ));
  const isSure = values.length === 1 && (isEnvelope || !MAY_NAME_TYPE.includes(teller));
  return {
    type: (labelled ?? (isSure ? values[0] : undefined))?.trim() || undefined,
    data: isEnvelope ? members.get('data') : undefined,
  };
}
