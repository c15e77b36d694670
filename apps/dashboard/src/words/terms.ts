const ACTORS: Record<string, string> = {
  admin: 'the operator',
  hookyard: 'the system',
  lnk: 'a portal link',
  usr: 'an operator',
  opk: 'operator key',
};

/** A key without a name has only its id to tell it from others. */
export function actorInWords(actor: string, name?: string | null): string {
  const kind = actor.split('_')[0]!;
  if (kind === 'usr' && name) return name;
  const words = ACTORS[kind] ?? 'API key';
  return words.endsWith(' key') ? `${words} ${name ? `“${name}”` : actor}` : words;
}
