import { checkEventData } from '#events';
import { SET_ASIDE, type Shares } from '#fairness';
import type { IncomingRecord } from '#kafka';
import { Refusal, type Steps } from '#values';
import { admit, type AdmissionTerms, type Admitted } from './admission.js';
import { learnSchemas, type Findings, type Skip } from './reading.js';

function* admitAndCheck(
  record: IncomingRecord,
  terms: AdmissionTerms,
  findings: Findings,
): Steps<Admitted | Skip> {
  const admitted = yield* admit(record, terms, findings);
  if (typeof admitted !== 'string' && !admitted.isAccepted)
    yield* checkEventData(terms.directory, admitted.tenant.id, admitted.event);
  return admitted;
}

/** All that the router would hold against a record, for a preview or a redrive. Rejects if that cannot be told now. */
export async function judge(
  record: IncomingRecord,
  terms: AdmissionTerms,
  shares: Shares,
): Promise<{ verdict: Admitted | Skip | Refusal; findings: Findings }> {
  const findings: Findings = {};
  await learnSchemas(record, terms);
  try {
    const steps = admitAndCheck(record, terms, findings);
    return { verdict: await shares.run(`topic ${terms.topic}`, 'decoding', steps), findings };
  } catch (error) {
    if (error instanceof Refusal && error.kind === 'unavailable') throw error;
    const fault = `Hookyard cannot handle this record: ${(error as Error).message.slice(0, 500)}`;
    return { verdict: error instanceof Refusal ? error : new Refusal('invalid', SET_ASIDE, fault), findings };
  }
}
