import { closest } from 'fastest-levenshtein';
import type { Reader } from './placeholders.js';

type Placeholders<Source> = { get(name: string): Reader<Source> | undefined; keys(): Iterable<string> };

// A template is text with placeholders: "whk_{delivery.bareId}". In "{event.subject|event.key|'none'}" the
// first choice that has a value is used. "{{" and "}}" are literal braces.
const TOKEN = /\{\{|\}\}|\{[^{}]*\}|[{}]|[^{}]+/g;

/** Its message is for the operator who wrote the template. */
export class TemplateError extends Error {}

/** The reader gives undefined if a placeholder has no value, unless `missing` stands in for it. */
export function compileTemplate<Source>(
  template: string,
  placeholders: Placeholders<Source>,
  missing?: string,
): Reader<Source> {
  const parts = (template.match(TOKEN) ?? []).map((token) => compileToken(token, placeholders));
  return (source) => {
    let text = '';
    for (const part of parts) {
      const value = typeof part === 'string' ? part : (part(source) ?? missing);
      if (value === undefined) return undefined;
      text += value;
    }
    return text;
  };
}

/** The choices of a template that is one placeholder and nothing else. */
export function soleChoices(template: string): string[] | undefined {
  return /^\{([^{}]*)\}$/
    .exec(template)?.[1]!
    .split('|')
    .map((choice) => choice.trim());
}

/** The constant text on each side of every placeholder that may give `name`. */
export function textAround(template: string, name: string): [before: string, after: string][] {
  const parts: (string | string[])[] = [''];
  for (const token of template.match(TOKEN) ?? []) {
    const choices = soleChoices(token);
    if (choices) parts.push(choices, '');
    else parts.push(`${parts.pop() as string}${token === '{{' || token === '}}' ? token[0] : token}`);
  }
  return parts.flatMap((part, at) =>
    Array.isArray(part) && part.includes(name) ? [[parts[at - 1], parts[at + 1]] as [string, string]] : [],
  );
}

/** The templates before and after `marker`, a placeholder that the caller fills. */
export function splitTemplate(template: string, marker: string): [string, string] {
  const tokens: string[] = template.match(TOKEN) ?? [];
  const at = tokens.indexOf(marker);
  if (at < 0 || at !== tokens.lastIndexOf(marker))
    throw new TemplateError(`Must hold ${marker} exactly once.`);
  return [tokens.slice(0, at).join(''), tokens.slice(at + 1).join('')];
}

function compileToken<Source>(token: string, placeholders: Placeholders<Source>): string | Reader<Source> {
  if (token === '{{' || token === '}}') return token[0]!;
  if (token === '{' || token === '}') {
    throw new TemplateError(
      `Has a stray ${token}. Complete the placeholder, or write ${token}${token} for a brace.`,
    );
  }
  if (!token.startsWith('{')) return token;
  return token
    .slice(1, -1)
    .split('|')
    .map((choice) => compileChoice(choice.trim(), placeholders))
    .reduceRight((fallback, read) => (source) => read(source) ?? fallback(source));
}

function compileChoice<Source>(choice: string, placeholders: Placeholders<Source>): Reader<Source> {
  const literal = /^'([^']*)'$/.exec(choice)?.[1];
  if (literal !== undefined) return () => literal;
  const read = placeholders.get(choice);
  if (read) return read;
  if (choice === 'event.data') {
    throw new TemplateError('{event.data} is JSON, so it can only be the whole value of a body field.');
  }
  const names = [...placeholders.keys()];
  throw new TemplateError(
    `{${choice}} is not a placeholder here. Did you mean {${closest(choice, names)}}? Choose from ${names.join(', ')}.`,
  );
}
