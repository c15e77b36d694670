/** Markup that is safe to send. Anything else that goes into a page is escaped. */
export class Html {
  constructor(readonly text: string) {}
}

type Part = Html | string | number | false | null | undefined | Part[];

function textOf(part: Part): string {
  if (part instanceof Html) return part.text;
  if (Array.isArray(part)) return part.map(textOf).join('');
  if (part === false || part === null || part === undefined) return '';
  return String(part).replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

export function markup(fixed: TemplateStringsArray, ...parts: Part[]): Html {
  return new Html(fixed.map((text, place) => text + textOf(parts[place])).join(''));
}

/** It can be scrolled, so it takes the keyboard's focus. */
export function block(text: string): Html {
  return markup`<pre tabindex="0">${text}</pre>`;
}
