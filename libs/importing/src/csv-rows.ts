import { CsvError, parse, type Options } from 'csv-parse/sync';

export interface Row {
  line: number;
  cells: string[];
}

/**
 * Takes off the spaces around quoted cells, and matches each whole, so that nothing inside one is touched.
 * The library's own trimming refuses a quote amid a cell, as in an unquoted ="007".
 */
function tightened(text: string, delimiter: string): string {
  const edge = `[\\${delimiter}\\n]`;
  return text.replace(new RegExp(`(?<=^|${edge}) *("[^"]*(?:""[^"]*)*") *(?=$|${edge})`, 'g'), '$1');
}

/** Spaces beside a cell are padding if it has no quotes, and its heading has spaces on that side too. */
function withoutPadding(headings: string[]): Options['cast'] {
  if (!headings.some((heading) => heading.startsWith(' ') || heading.endsWith(' '))) return undefined;
  return (cell, { quoting, index }) => {
    if (quoting) return cell;
    const started = headings[index]?.startsWith(' ') ? cell.trimStart() : cell;
    return headings[index]?.endsWith(' ') ? started.trimEnd() : started;
  };
}

/** An unclosed quote swallows the rest of the file, so it ends the rows. */
export function rowsOf(
  text: string,
  delimiter: string,
  headings: string[] = [],
  /** Told of each row, and may end the reading by throwing. */
  onRow?: (row: Row) => void,
): { rows: Row[]; brokenAt?: number } {
  const rows: Row[] = [];
  let line = 1;
  const on_record = (cells: string[], { lines }: { lines: number }): null => {
    rows.push({ line, cells });
    onRow?.(rows.at(-1)!);
    line = lines + 1;
    return null;
  };
  const options = {
    delimiter,
    record_delimiter: '\n',
    relax_column_count: true,
    relax_quotes: true,
    cast: withoutPadding(headings),
    on_record,
  };
  try {
    parse(tightened(text, delimiter), options);
    return { rows };
  } catch (error) {
    if (error instanceof CsvError) return { rows, brokenAt: line };
    throw error;
  }
}
