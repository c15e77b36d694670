import { createReadStream } from 'node:fs';
import { HookyardError, type Hookyard } from '#client';
import { BadEntry, EventCutter, readEvent, type Entry, type EventLimits } from '#events';
import { Refusal, SetupError } from '#values';
import { plainText } from './event-file.js';
import type { Session } from './session.js';

/** The most that a server can be set to. Its own limits are its to apply. */
const LIMITS: EventLimits = { maxEventBytes: 16 * 1024 * 1024, maxJsonDepth: 1000, maxNameLength: 500 };
const BATCH_BYTES = 1024 * 1024;
const RETRIES = 6;

/** Sends events in order, a batch at a time. All that come before a refused event are published, and none after. */
class Upload {
  published = 0;
  lastLine = 0;
  /** The first event that has not been acknowledged. */
  pending: Entry | undefined;
  #batchEvents = 1000;

  constructor(
    private readonly client: Hookyard,
    private readonly tenant?: string,
  ) {}

  async send(entries: Entry[]): Promise<void> {
    while (entries.length > 0) {
      const batch = entries.slice(0, this.#batchEvents);
      this.pending = batch[0];
      try {
        const parts = batch.flatMap(({ bytes }, index) => [Buffer.from(index === 0 ? '[' : ','), bytes]);
        const body = Buffer.concat([...parts, Buffer.from(']')]);
        const { client, tenant } = this;
        await (tenant
          ? client.call('publishEvents', { tenant }, { body })
          : client.call('publishToAudiences', {}, { body }));
        this.published += batch.length;
        this.lastLine = batch.at(-1)!.line;
        entries = entries.slice(batch.length);
      } catch (error) {
        if (!(error instanceof HookyardError) || (error.status !== 400 && error.status !== 413)) throw error;
        if (batch.length === 1)
          throw new BadEntry(batch[0]!, error.code, error.message.replace(/( at )?\[0\]\.?/g, ''));
        // Halving closes in on the first bad event, or on a size of batch that this server takes.
        this.#batchEvents = Math.ceil(batch.length / 2);
      }
    }
    this.pending = undefined;
  }
}

function check(entry: Entry): void {
  try {
    readEvent(entry.bytes, LIMITS);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const cause = error.message
      .replace(/at line (\d+), /, (_, line: string) =>
        line === '1' ? 'at ' : `at line ${entry.line + Number(line) - 1}, `,
      )
      .replace('Encode the JSON as UTF-8.', 'Name the encoding, as in --encoding windows-1252.');
    throw new BadEntry(entry, error.code, cause);
  }
}

/** The checked events of each chunk that was read. Those before a fault are given before it is thrown. */
async function* checkedEvents(text: AsyncIterable<Buffer>, fromLine: number): AsyncGenerator<Entry[]> {
  const cutter = new EventCutter(LIMITS.maxEventBytes);
  function* checked(entries: Iterable<Entry>): Generator<Entry[]> {
    const good: Entry[] = [];
    try {
      for (const entry of entries) {
        if (entry.line < fromLine) continue;
        check(entry);
        good.push(entry);
      }
    } catch (error) {
      yield good;
      throw error;
    }
    yield good;
  }
  for await (const chunk of text) yield* checked(cutter.cut(chunk));
  yield* checked(cutter.end());
}

function readingFault(error: unknown, name: string): unknown {
  const { code, syscall, message } = error as NodeJS.ErrnoException;
  if (code?.startsWith('Z_'))
    return new Refusal('invalid', 'invalid_encoding', `The gzip data is damaged: ${message}.`);
  return syscall ? new SetupError(`${name} cannot be read: ${message}`) : error;
}

export async function publish(
  session: Session,
  {
    encoding,
    fromLine = 1,
    addressed,
    dryRun,
  }: { encoding?: string; fromLine?: number; addressed?: true; dryRun?: true },
  file = '-',
): Promise<void> {
  const { output } = session;
  if (file === '-' && process.stdin.isTTY) throw new SetupError('Name a file of events, or pipe them in.');
  const tenant = dryRun || addressed ? undefined : (await session.inTenant(RETRIES)).tenant;
  const upload = dryRun ? undefined : new Upload(await session.client(RETRIES), tenant);
  const source = file === '-' ? process.stdin : createReadStream(file, { highWaterMark: BATCH_BYTES });
  const verb = dryRun ? 'checked' : 'published';
  const counted = (count: number): string => `${count} event${count === 1 ? '' : 's'} ${verb}`;
  let count = 0;
  try {
    // What has arrived is sent at once, so a slow pipe is not kept waiting for a full batch.
    for await (const entries of checkedEvents(plainText(source, encoding), fromLine)) {
      await upload?.send(entries);
      count += entries.length;
      if (entries.length > 0) output.progress(`${counted(count)}, up to line ${entries.at(-1)!.line}`);
    }
  } catch (error) {
    const done = upload?.published ?? count;
    const next = error instanceof BadEntry ? error.entry : upload?.pending;
    // On a line that holds several events, a line's number cannot say where to go on.
    const nextLine = done > 0 && upload && next && next.line > upload.lastLine ? next.line : undefined;
    const resume = nextLine === undefined ? '' : ` To go on from there, add --from-line ${nextLine}.`;
    output.one({ [verb]: done, nextLine }, `Stopped with ${counted(done)}.${resume}`);
    throw readingFault(error, file);
  }
  if (count === 0)
    throw new Refusal(
      'invalid',
      'no_events',
      `There are no events in ${file === '-' ? 'the input' : file}${fromLine > 1 ? ` from line ${fromLine} on` : ''}.`,
    );
  output.one({ [verb]: count }, `${counted(count)}.`);
}
