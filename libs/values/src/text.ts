/** Why a text cannot be stored and shown as it is, if it cannot. `lines` allows tabs and line breaks. */
export function textProblem(text: string, maxLength: number, lines = false): string | undefined {
  if (text.length > maxLength && (text.length > 2 * maxLength || [...text].length > maxLength)) {
    return `Is longer than the limit of ${maxLength} characters. Shorten it.`;
  }
  const [control] = (lines ? /[^\P{Cc}\t\n\r]/u : /\p{Cc}/u).exec(text) ?? [];
  if (control !== undefined) {
    const code = control.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
    return `Holds the control character U+${code}${code === '0000' ? ' (NUL)' : ''}. Remove it.`;
  }
  return text.isWellFormed() ? undefined : 'Holds half of a surrogate pair. Send whole characters.';
}

/** Some scripts, and emoji, are spelled with joiners and variation selectors. */
const INVISIBLE = /(?!(?<=\P{ASCII})[\u200C\u200D\p{Variation_Selector}])\p{Default_Ignorable_Code_Point}/u;

/** For a name that has to equal another. One that only looks the same would match nothing, in silence. */
export function invisibleProblem(name: string): string | undefined {
  const code = INVISIBLE.exec(name)?.[0].codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0');
  return code && `Holds the invisible character U+${code}. Type the name anew.`;
}

/** Stands in for a write-only value. Sent back, it keeps the stored one. */
export const HIDDEN = '********';
