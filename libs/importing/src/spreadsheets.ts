/* What spreadsheets do to text that looks like a number, a date or a formula, and the guards against that. */

export const GROUPED = /^[1-9]\d{0,2}([,.' \u00a0\u202f\u2019])\d{3}(?:\1\d{3})*$/;
export const ERROR_VALUE = /^#(NAME\?|REF!|VALUE!|N\/A|DIV\/0!|NUM!|#+)$/;

const WITH_EXPONENT = /^-?\d([.,]\d+E[+-]?|E[+-])\d+$/i;
/** A spreadsheet keeps 15 digits. One zero after those is too likely to be chance. */
const CUT_SHORT = /^[1-9]\d{14}0{2,}$/;
const MONTH = '(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)';
const DATE = new RegExp(
  `^(\\d{1,2}-${MONTH}(-\\d{2,4})?|${MONTH}-\\d\\d|\\d{1,2}/\\d{1,2}/\\d{2,4}|\\d{4}-\\d\\d-\\d\\d 00:00:00)$`,
);

export function isRewrittenId(text: string): boolean {
  return [WITH_EXPONENT, CUT_SHORT, DATE, GROUPED, /^\d+[.,]0+$/].some((form) => form.test(text));
}

/** Fewer forms than for an id, since a header may well hold the version 2.0, a date or an address. */
export function isRewrittenCredential(text: string): boolean {
  return [WITH_EXPONENT, CUT_SHORT, /^\d{4,}[.,]0+$/, /^[1-9]\d{0,2}(,\d{3}){2,}$/].some((form) =>
    form.test(text),
  );
}

/** The text in ="007", '007 or '=text. Undefined if the cell has no such guard. */
export function guardedText(cell: string): string | undefined {
  return (
    /^="(.*)"$/s.exec(cell)?.[1]?.replaceAll('""', '"') ?? /^'([=+\-@].*|\d[\d.,eE+/-]*)$/s.exec(cell)?.[1]
  );
}
