import { optional, setting } from '../declaration.js';
import { matching, text, url, whole, type Kind } from '../kinds.js';

const MOST_LOGO_LENGTH = 100_000;
const ADDRESS = String.raw`[^\s@<>",;]+@[^\s@<>",;]+`;

const sender = matching(
  new RegExp(String.raw`^(${ADDRESS}|[^<>\p{Cc}]*<${ADDRESS}>)$`, 'u'),
  'a mail address, such as webhooks@example.com or Acme <webhooks@example.com>',
);

/** Gives a URL that a page can show. In an `img`, an SVG runs no script. */
const logo: Kind<string> = {
  expected: `an https:// URL, a data:image/ URL or the text of an SVG, of at most ${MOST_LOGO_LENGTH} characters`,
  secret: true,
  parse(value) {
    if (value.length > MOST_LOGO_LENGTH) return undefined;
    if (/^<.*<\/svg>$/s.test(value))
      return `data:image/svg+xml;base64,${Buffer.from(value).toString('base64')}`;
    const isUrl = /^(https:\/\/[\w.-]+(:\d+)?(\/|$)|data:image\/)/i.test(value) && URL.canParse(value);
    return isUrl ? new URL(value).href : undefined;
  },
};

// prettier-ignore
export const PARTNERS = {
  portalName: setting('PORTAL_NAME', matching(/^\P{Cc}{1,60}$/u, 'one line of at most 60 characters'), 'Hookyard', "Your company's name, in the dashboard and in mail."),
  portalLogo: optional('PORTAL_LOGO', logo, 'Its logo: an `https://` or `data:` URL, or an SVG.'),
  portalColor: optional('PORTAL_COLOR', matching(/^#([\da-f]{3}){1,2}$/i, 'a colour such as #0b7285'), 'Its colour, for buttons and links. It is made darker or lighter where text would be hard to read.'),
  publicPlan: optional('PUBLIC_PLAN', text, 'Turns [the catalog page](catalog.md#the-public-page) on: the plan whose types and fields anybody may see at `/catalog`.'),
  publicDialect: setting('PUBLIC_DIALECT', text, 'standard', 'The dialect that this page describes.'),
  smtpUrl: optional('SMTP_URL', { ...url('smtp', 'smtps'), secret: true }, 'Turns alerts by mail on: `smtp://user:password@host:587`, or `smtps://` for TLS from the start. With a password, TLS is required, except on loopback.'),
  mailFrom: optional('MAIL_FROM', sender, 'The sender of that mail.'),
  mailRateLimit: setting('MAIL_RATE_LIMIT', whole(1, 10_000), '10', 'Mails an hour for each tenant. Further alerts wait, and then go several to a mail.'),
};
