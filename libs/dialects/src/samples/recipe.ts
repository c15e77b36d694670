import type { Dialect } from '../dialect.js';

type Signature = NonNullable<Dialect['signature']>;

/** Expressions in one language. */
export interface Recipe extends Pick<Signature, 'algorithm' | 'encoding' | 'key' | 'separator'> {
  handshake: Dialect['handshake'];
  signed: string[];
  expected: string;
  given: string;
  time: string | undefined;
}

const PLACEHOLDER = /(\{[^{}]+\})/;

/** Nothing if the headers do not show what is signed. `header` gives the expression that reads one. */
export function recipeOf(
  { signature, headers, handshake }: Dialect,
  header: (quotedName: string) => string,
): Recipe | undefined {
  if (!signature || signature.prefix) return undefined;
  const read = (name: string | undefined): string | undefined =>
    name && header(JSON.stringify(name.toLowerCase()));
  const partsOf = (template: string, own: string, variable: string): (string | undefined)[] =>
    template
      .split(PLACEHOLDER)
      .filter(Boolean)
      .map((part) => {
        if (part === own) return variable;
        return /[{}]/.test(part)
          ? read(Object.keys(headers).find((name) => headers[name] === part))
          : JSON.stringify(part);
      });
  const [signed, expected] = [
    partsOf(signature.content, '{body}', 'body'),
    partsOf(signature.format, '{signature}', 'digest'),
  ];
  if ([...signed, ...expected].includes(undefined)) return undefined;
  const [time] = signature.content.includes('{attempt.unixSeconds}')
    ? partsOf('{attempt.unixSeconds}', '', '')
    : [];
  return {
    ...signature,
    handshake,
    signed: signed as string[],
    expected: expected.join(' + '),
    given: read(signature.header)!,
    time,
  };
}

/** Lines that do not apply are left out. */
export const program = (...lines: (string | false | undefined)[]): string =>
  `${lines.filter((line) => typeof line === 'string').join('\n')}\n`;

export interface Language {
  files: { receiver: string; producer: string };
  /** What runs such a file. */
  command: string;
  /** The expression that reads a header, and is empty if there is none. */
  header(this: void, quotedName: string): string;
  receiver(recipe: Recipe): string;
  /** It publishes one event, and tries again under the same id. */
  producer: string;
}
