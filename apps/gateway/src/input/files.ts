import { formatDuration, parseJson, Refusal, SECOND, Thread } from '#values';
import type { FileRequest } from './file-worker.js';

const LIMIT_MS = 30 * SECOND;
/** It answers in JSON, since an exact number does not pass between threads. */
const thread = new Thread<FileRequest, string>(new URL('file-worker.js', import.meta.url), LIMIT_MS);

/** Reads a catalog or a file of partners. Their parsers cannot be put down half way. */
export async function readFile<Result>(request: FileRequest): Promise<Result> {
  const json = await thread.ask(request);
  if (json !== 'too costly') return parseJson(json) as Result;
  const message = `Reading it takes more than the limit of ${formatDuration(LIMIT_MS)}, or too much memory. Split it up.`;
  throw new Refusal('too_large', 'document_too_costly', message);
}
