import { isUtf8 } from 'node:buffer';
import { ExactNumber, JsonError, parseJson, readNumber, Refusal, stringifyJson, type Json } from '#values';

const DEEPEST = 200;
const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

function unreadable(message: string): Refusal {
  return new Refusal('invalid', 'invalid_document', message);
}

function exactNumber(text: string): number | ExactNumber {
  return readNumber(
    text
      .replace(/^\+/, '')
      .replace(/^(-?)0*(?=\d)/, '$1')
      .replace(/^(-?)\./, '$10.')
      .replace(/\.(?!\d)/, ''),
  );
}

async function parseYaml(text: string): Promise<Json[]> {
  const { parseAllDocuments, visit } = await import('yaml');
  return parseAllDocuments(text, { merge: true, schema: 'core', logLevel: 'silent' }).flatMap((document) => {
    const [error] = document.errors;
    if (error)
      throw unreadable(
        `It cannot be read as JSON or YAML. ${error.message.split('\n')[0]!.replace(/:$/, '')}.`,
      );
    visit(document, {
      Scalar(place, node) {
        if (typeof node.value !== 'number') return;
        if (place === 'key' || !Number.isFinite(node.value)) node.value = node.source;
        else if (DECIMAL.test(node.source ?? '')) node.value = exactNumber(node.source!);
      },
    });
    try {
      // Written out and read again, so that no two places share what an alias names.
      return document.contents
        ? [parseJson(stringifyJson(document.toJS({ maxAliasCount: 10_000 })), DEEPEST)]
        : [];
    } catch (cause) {
      throw unreadable(
        `The YAML cannot be read: ${(cause as Error).message.slice(0, 200).replace(/\.$/, '')}.`,
      );
    }
  });
}

/** UTF-8 text of JSON, or of one or more YAML documents. Numbers keep their digits. */
export async function parseDocuments(text: Buffer, largestYaml = Infinity): Promise<Json[]> {
  try {
    return [parseJson(text, DEEPEST)];
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    // YAML would take most broken JSON, and make something else of it.
    if (/^\s*(\{\s*"|\[\s*\{\s*"|\/[/*])/.test(text.toString('latin1', 0, 1000)) || !isUtf8(text))
      throw unreadable(`It cannot be read as JSON. ${error.message}`);
  }
  if (text.length > largestYaml)
    throw unreadable(
      `The YAML is larger than the limit of ${largestYaml} bytes. Use the command line, which takes any size.`,
    );
  return (await parseYaml(text.toString().replace(/\r(?!\n)/g, '\n'))).filter(
    (document) => document !== null,
  );
}
