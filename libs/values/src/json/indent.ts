/** Keeps the output in proportion to the input, however deep it nests. */
const DEEPEST_INDENT = 20;
const SPACE = ' \t\r\n';

function stringEnd(json: string, start: number): number {
  let at = start + 1;
  while (at < json.length && json[at] !== '"') at += json[at] === '\\' ? 2 : 1;
  return at + 1;
}

/** Lays JSON out without parsing it, so that digits, escapes and the order of keys stay as they were sent. */
export function indentedJson(json: string): string {
  let result = '';
  let depth = 0;
  let previous = '';
  const newLine = (): string => `\n${'  '.repeat(Math.min(Math.max(depth, 0), DEEPEST_INDENT))}`;
  for (let at = 0; at < json.length;) {
    const token = json.slice(at, json[at] === '"' ? stringEnd(json, at) : at + 1);
    at += token.length;
    if (SPACE.includes(token)) continue;
    const afterOpening = previous === '{' || previous === '[';
    if (token === '}' || token === ']') {
      depth--;
      if (!afterOpening) result += newLine();
    } else if (afterOpening || previous === ',') result += newLine();
    if (token === '{' || token === '[') depth++;
    result += token === ':' ? ': ' : token;
    previous = token;
  }
  return result;
}
