import { invalidField } from '#values';

const EXAMPLE = 'Write it like https://example.com/webhooks.';
/** Printable ASCII without a backslash, which URL parsers disagree about. */
const PLAIN_ASCII = /^[!-[\]-~]*$/;

export interface ReceiverUrl {
  url: URL;
  /** The text to store: the user's own, unless a reader could take it for another host or path. */
  spelling: string;
}

function refuse(message: string): never {
  throw invalidField('url', message);
}

function isPlainlySpelled(text: string, url: URL): boolean {
  const [, host] = /^https?:\/\/([^/?#]+?)(?::\d+)?(?:[/?#]|$)/i.exec(text) ?? [];
  return host?.toLowerCase() === url.hostname && PLAIN_ASCII.test(text);
}

/** Checks all that the text alone can show. No message repeats the URL, which often holds a token. */
export function parseReceiverUrl(input: string, maxLength: number): ReceiverUrl {
  const text = input.trim();
  const tooLong = `The URL is longer than the limit of ${maxLength} characters`;
  if (text.length > maxLength) refuse(`${tooLong}. Shorten it.`);
  if (/[\p{Cc}\p{Cs}\p{Bidi_Control}]/u.test(text)) {
    refuse('The URL holds a line break, a tab or another control character. Remove it.');
  }
  if (/^\w+:\/\/\[[^\]]*%/.test(text)) {
    refuse("The URL's IPv6 address has a zone id, which only one machine understands. Use a public address.");
  }
  if (!URL.canParse(text)) refuse(`This is not a URL. ${EXAMPLE}`);

  const url = new URL(text);
  if (url.protocol !== 'https:' && url.protocol !== 'http:') {
    refuse(`The URL must start with https://. ${EXAMPLE}`);
  }
  if (url.username !== '' || url.password !== '') {
    refuse('The URL holds a user name or password. Put them in an Authorization entry of "headers" instead.');
  }
  if (url.port === '0') refuse("The URL's port is 0. Use a port from 1 to 65535.");
  if (!url.hostname.startsWith('[') && !isHostName(url.hostname)) {
    refuse(`The URL's host is not a valid name. ${EXAMPLE}`);
  }

  const spelling = isPlainlySpelled(text, url) ? text : url.href;
  if (spelling.length > maxLength) refuse(`${tooLong} once it is percent-encoded. Shorten it.`);
  return { url, spelling };
}

function isHostName(host: string): boolean {
  const name = host.replace(/\.$/, '');
  return name.length <= 253 && name.split('.').every((label) => /^[\w-]{1,63}$/.test(label));
}
