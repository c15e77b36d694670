export function actorInWords(actor: string): string {
  if (actor === 'admin') return 'the operator';
  if (/^(opk|usr)_/.test(actor)) return `the operator (${actor})`;
  if (actor === 'hookyard') return 'the system';
  return `${actor.startsWith('lnk_') ? 'portal link' : 'API key'} ${actor}`;
}
