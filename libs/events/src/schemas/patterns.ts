/** The classes of POSIX, which Java also has as `\p{Alpha}`. */
const CLASSES: Record<string, string> = {
  alpha: 'a-zA-Z',
  digit: '0-9',
  alnum: 'a-zA-Z0-9',
  upper: 'A-Z',
  lower: 'a-z',
  xdigit: '0-9a-fA-F',
  space: String.raw`\s`,
  blank: String.raw` \t`,
  punct: String.raw`!-\/:-@\[-${'`'}\{-~`,
  graph: '!-~',
  print: ' -~',
  word: String.raw`\w`,
};

const OUTSIDE_CLASSES: Record<string, string> = {
  '\\A': '(?<![^])',
  '\\z': '(?![^])',
  '\\Z': String.raw`(?=\n?(?![^]))`,
  '(?P<': '(?<',
  '(?>': '(?:',
};

const TOKEN =
  /\\Q.*?(?:\\E|$)|\\[pP](?:\{[^}]*\}|[A-Z])|\\[xu]\{\w+\}|\\.|\[:\w+:\]|\(\?P<|\(\?P=\w+\)|\(\?#[^)]*\)|\(\?>|\{\d+(?:,\d*)?\}|./gsu;
const CLASS_ESCAPE = /^\\[dDwWsSpPh]|^\[:/;

const literal = (text: string): string =>
  [...text].map((character) => `\\u{${character.codePointAt(0)!.toString(16)}}`).join('');

function isValid(source: string): boolean {
  try {
    return !!new RegExp(source, 'u');
  } catch {
    return false;
  }
}

function property(token: string, inClass: boolean): string {
  const [sign, name] = [token[1]!, token.slice(2).replace(/^\{(Is(?=[A-Z]))?|\}$/g, '')];
  const members = CLASSES[name.toLowerCase()];
  if (members && !inClass) return `[${sign === 'P' ? '^' : ''}${members}]`;
  if (members && sign === 'p') return members;
  return [`\\${sign}{${name}}`, `\\${sign}{Script=${name}}`].find(isValid) ?? token;
}

/** The spellings of Java, Python, .NET, Go and PCRE, and of JavaScript without its `u` flag. */
function respelled(pattern: string): string {
  const tokens: string[] = pattern.match(TOKEN) ?? [];
  let inClass = false;
  const respell = (token: string, at: number): string => {
    const [before = '', after = ''] = [tokens[at - 1], tokens[at + 1]];
    if (token.startsWith('\\Q')) return literal(token.replace(/^\\Q|\\E$/g, ''));
    if (/^\\[pP]./.test(token)) return property(token, inClass);
    if (token.startsWith('\\x{')) return `\\u${token.slice(2)}`;
    if (token === '\\h') return inClass ? CLASSES.blank! : `[${CLASSES.blank}]`;
    if (/^\\[^a-z\d]$/iu.test(token)) return literal(token.slice(1));
    if (inClass) {
      inClass = token !== ']';
      if (token === '-' && (CLASS_ESCAPE.test(before) || CLASS_ESCAPE.test(after))) return literal(token);
      return token.startsWith('[:') ? (CLASSES[token.slice(2, -2)] ?? '\\') : token;
    }
    inClass = token === '[';
    if (token.startsWith('(?#')) return '';
    if (token.startsWith('(?P=')) return `\\k<${token.slice(4, -1)}>`;
    // A possessive quantifier matches no more than a plain one.
    if (token === '+' && /^([+*?]|\{\d.*)$/.test(before)) return '';
    return '{}]'.includes(token) ? literal(token) : (OUTSIDE_CLASSES[token] ?? token);
  };
  return tokens.map(respell).join('');
}

/** Throws JavaScript's own complaint if no spelling makes sense of it. */
export function compilePattern(pattern: string): RegExp {
  const [opening = '', caret = '', flags = ''] = /^(\^?)\(\?([ims]+)\)/.exec(pattern) ?? [];
  const source = isValid(pattern) ? pattern : respelled(caret + pattern.slice(opening.length));
  return isValid(source) ? new RegExp(source, `u${flags}`) : new RegExp(pattern, 'u');
}
