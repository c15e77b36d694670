import type { Dialect } from '#dialects';
import type { EventType } from '#directory';
import type { Settings } from '#settings';
import type { Steps } from '#values';
import { Html, markup } from './html.js';
import { anchorOf, requestSection, retrySection, typeSection, verifyingSection } from './sections.js';

export const STYLE = `
:root { color-scheme: light dark; font: 16px/1.55 system-ui, sans-serif; --line: #8885; --tint: #8881 }
body { margin: 0 auto; max-width: 76rem; padding: 1rem 1.25rem 4rem; display: grid; gap: 0 3rem; grid-template-columns: minmax(0, 1fr) }
header img { max-height: 2.5rem; max-width: 12rem }
nav ul { list-style: none; margin: 0 0 1rem; padding: 0 }
nav li { padding: 2px 0 }
nav a { color: inherit; text-decoration: none; overflow-wrap: anywhere }
nav a:hover { text-decoration: underline }
h2 { margin-top: 2.5rem }
article { border-top: 1px solid var(--line); margin-top: 1.5rem }
h3, code, pre { font-family: ui-monospace, monospace; overflow-wrap: anywhere }
code, pre { font-size: 0.85rem }
small { font: 0.8rem system-ui, sans-serif; border: 1px solid var(--line); border-radius: 1rem; padding: 0.1rem 0.6rem; white-space: nowrap }
pre { background: var(--tint); border-radius: 0.5rem; padding: 1rem; overflow: auto; max-height: 32rem }
table { border-collapse: collapse; width: 100%; font-size: 0.9rem }
th, td { border-bottom: 1px solid var(--line); padding: 0.35rem 0.75rem 0.35rem 0; text-align: left; vertical-align: top }
summary { cursor: pointer; padding: 0.3rem 0 }
@media (min-width: 56rem) {
  body { grid-template-columns: 16rem minmax(0, 1fr) }
  header { grid-column: 1 / -1 }
  nav { position: sticky; top: 1rem; align-self: start; max-height: calc(100vh - 2rem); overflow: auto; margin-top: 2.5rem }
}`;

/** The whole page, a type a step. `types` are as their plan shows them. */
export function* catalogPage(
  types: Iterable<EventType>,
  dialect: Dialect,
  { portalName, portalLogo }: Settings,
): Steps<string> {
  const groups = new Map<string, { links: Html[]; sections: Html[] }>();
  let first: EventType | undefined;
  for (const type of types) {
    const category = type.category ?? 'Events';
    if (!groups.has(category)) groups.set(category, { links: [], sections: [] });
    groups
      .get(category)!
      .links.push(markup`<li><a href="#${encodeURIComponent(anchorOf(type))}">${type.name}</a></li>`);
    groups.get(category)!.sections.push(typeSection(type, dialect));
    if (type.example !== null) first ??= type;
    yield;
  }
  const sorted = [...groups].sort(([a], [b]) => a.localeCompare(b, 'en'));
  return markup`<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${portalName} webhooks</title><link rel="icon" href="data:,"><style>${new Html(STYLE)}</style>
<header>${portalLogo && markup`<img src="${portalLogo}" alt="">`}<h1>${portalName} webhooks</h1></header>
<nav aria-label="Contents"><ul><li><a href="#requests">Requests</a></li><li><a href="#verifying">Verifying</a></li><li><a href="#retries">Retries</a></li></ul>
${sorted.map(([category, { links }]) => markup`<b>${category}</b><ul>${links}</ul>`)}</nav>
<main>${requestSection(dialect, first)}${verifyingSection(dialect)}${retrySection(dialect)}
${sorted.map(([category, { sections }]) => markup`<h2>${category}</h2>${sections}`)}
${sorted.length === 0 && markup`<h2>Events</h2><p>No event types are listed yet.</p>`}</main></html>`.text;
}
