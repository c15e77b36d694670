import { parseDocuments, readCatalog } from '#events';
import { readImportFile, type ReadingOptions } from '#importing';
import { answerWith, stringifyJson } from '#values';

export type FileRequest = { bytes: Uint8Array } & (
  { kind: 'catalog' | 'documents' } | { kind: 'import'; options: ReadingOptions }
);

/** YAML is read at about a MiB a second. The command line reads it itself, and sends JSON. */
const LARGEST_YAML = 512 * 1024;

answerWith(async (request: FileRequest) => {
  const file = Buffer.from(request.bytes.buffer, request.bytes.byteOffset, request.bytes.byteLength);
  if (request.kind === 'import') return stringifyJson(readImportFile(file, request.options));
  const documents = await parseDocuments(file, LARGEST_YAML);
  return stringifyJson(request.kind === 'catalog' ? await readCatalog(documents) : documents);
});
