import { once } from 'node:events';
import { open, readFile, rename, rm } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import type { Hookyard, Page } from '#client';
import {
  countsOf,
  Importing,
  NewTenants,
  readImportFile,
  type LineKind,
  type LineReport,
  type LinesRead,
  type Send,
} from '#importing';
import { SetupError, stringifyJson } from '#values';
import { readSvix } from './from-svix.js';
import { printable, type Output } from './output.js';
import { EXIT, type Session } from './session.js';

/** What one string can hold. */
const LARGEST_FILE = 500 * 1024 * 1024;
const RETRIES = 6;
const BAR_WIDTH = 30;
const MOST_PLACES_A_NOTE = 10;

interface ImportOptions {
  dryRun?: true;
  kind?: LineKind;
  encoding?: string;
  createTenants?: true;
  fromSvix?: string;
  svixToken?: string;
}

/** `placeOf` names a line for people. */
type Input = LinesRead & { placeOf(line: number): string };

function fileFault(path: string, verb: string): (error: NodeJS.ErrnoException) => never {
  return ({ code }) => {
    throw new SetupError(`${path} cannot be ${verb} (${code}). Check its path.`);
  };
}

async function inputOf(output: Output, options: ImportOptions, path: string | undefined): Promise<Input> {
  if ((path === undefined) === (options.fromSvix === undefined))
    throw new SetupError('Name a file, or "-" for standard input, or else give --from-svix.');
  if (path === undefined) return readSvix(options.fromSvix!, options.svixToken, output);
  const file =
    path === '-' ? await buffer(process.stdin) : await readFile(path).catch(fileFault(path, 'read'));
  if (file.length > LARGEST_FILE)
    throw new SetupError(`${path} is larger than ${LARGEST_FILE} bytes. Split it up.`);
  const read = readImportFile(file, {
    maxBytes: LARGEST_FILE,
    charset: options.encoding,
    kind: options.kind,
  });
  return { ...read, placeOf: (line) => `Line ${line}` };
}

async function tenantIds(client: Hookyard): Promise<string[]> {
  const ids: string[] = [];
  for await (const { id } of client.list('listTenants', {}, { limit: 1000 })) ids.push(id);
  return ids;
}

function sender(client: Hookyard): Send {
  return async (lines, dryRun) => {
    const body = Buffer.from(lines.map((line) => stringifyJson(line)).join('\n'));
    return (await client.call('importFile', {}, { query: { dryRun }, body })).lines;
  };
}

function bar(done: number, total: number): string {
  const filled = '#'.repeat(Math.floor((BAR_WIDTH * done) / total));
  return `[${filled.padEnd(BAR_WIDTH, '.')}] ${Math.floor((100 * done) / total)}%, ${done} of ${total} lines`;
}

/** Every bad line, and each note once with its first places. */
function printProblems(output: Output, reports: LineReport[], input: Input): void {
  output.endProgress();
  const places = new Map<string, string[]>();
  for (const { line, errors, notes } of reports) {
    const causes = errors.map(({ field, message }) => (field ? `${field}: ${message}` : message));
    if (causes.length > 0) output.note(printable(`${input.placeOf(line)}: ${causes.join(' ')}`));
    for (const note of notes) {
      if (!places.has(note)) places.set(note, []);
      places.get(note)!.push(input.placeOf(line));
    }
  }
  for (const [note, all] of places) {
    const more = all.length > MOST_PLACES_A_NOTE ? ` and ${all.length - MOST_PLACES_A_NOTE} more` : '';
    output.note(printable(`Note on ${all.slice(0, MOST_PLACES_A_NOTE).join(', ')}${more}: ${note}`));
  }
}

export async function importFile(session: Session, options: ImportOptions, path?: string): Promise<void> {
  const { output } = session;
  const dryRun = options.dryRun ?? false;
  const client = await session.client(RETRIES);
  // Reading may take long, so a missing server or a wrong key is found first.
  await sender(client)([], true);
  const input = await inputOf(output, options, path);
  for (const note of input.notes) output.note(printable(note));
  const { lines } = input;
  const newTenants = options.createTenants && new NewTenants(await tenantIds(client), lines);
  const importing = new Importing(sender(client), dryRun, newTenants);
  const reports: LineReport[] = [];
  try {
    for await (const some of importing.of(lines)) {
      reports.push(...some);
      output.progress(bar(importing.done, lines.length));
    }
  } finally {
    printProblems(
      output,
      reports.sort((a, b) => a.line - b.line),
      input,
    );
    if (importing.done < lines.length)
      output.note(`It stopped after ${importing.done} of ${lines.length} lines. Run it again to finish.`);
  }
  const counts = countsOf(reports);
  const noted = reports.filter(({ errors, notes }) => errors.length + notes.length > 0);
  const tally = Object.entries(counts)
    .map(([outcome, count]) => `${count} ${outcome}`)
    .join(', ');
  const remedy = counts.failed > 0 && !dryRun ? ' Mend the bad lines, and run it again.' : '';
  output.one(
    {
      ...counts,
      notes: input.notes,
      lines: noted.map((report) => ({ ...report, place: input.placeOf(report.line) })),
    },
    `${dryRun ? 'Nothing was stored. It would give' : 'Imported'}: ${tally}.${remedy}`,
  );
  if (counts.failed > 0) process.exitCode = EXIT.refused;
}

async function* exportText(session: Session, secrets: boolean): AsyncGenerator<string> {
  const client = await session.client(RETRIES);
  let cursor: string | undefined;
  let count = 0;
  do {
    const page: Page<object> = await client.call(
      'exportLines',
      {},
      { query: { secrets, limit: 1000, cursor } },
    );
    yield page.data.map((line) => `${stringifyJson(line)}\n`).join('');
    session.output.progress(`${(count += page.data.length)} lines`);
    cursor = page.nextCursor ?? undefined;
  } while (cursor !== undefined);
  session.output.endProgress();
}

/** A file is for its owner alone, and gets its name only once it is whole. */
export async function exportFile(
  session: Session,
  { secrets = false }: { secrets?: boolean },
  path = '-',
): Promise<void> {
  if (path === '-') {
    for await (const text of exportText(session, secrets))
      if (!process.stdout.write(text)) await once(process.stdout, 'drain');
    return;
  }
  const partial = `${path}.${process.pid}.partial`;
  const file = await open(partial, 'wx', 0o600).catch(fileFault(path, 'written'));
  try {
    for await (const text of exportText(session, secrets)) await file.writeFile(text);
    await rename(partial, path).catch(fileFault(path, 'written'));
  } finally {
    await file.close();
    await rm(partial, { force: true });
  }
  session.output.note(
    `Wrote ${path}, ${secrets ? 'with its secrets in the clear' : 'without secrets. --secrets includes them'}.`,
  );
}
