import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { createLog } from '#telemetry';
import { Backlogs, Triage } from './index.js';

test("each record is handled once and in its tenant's order, and nothing unfinished is ever committed", async () => {
  const fetches = fc.array(fc.array(fc.nat(11), { minLength: 1, maxLength: 60, size: 'max' }), {
    maxLength: 6,
  });
  await fc.assert(
    fc.asyncProperty(
      fetches,
      fc.integer({ min: 1, max: 40 }),
      fc.nat(3),
      async (fetches, pageLength, share) => {
        let next = 0;
        const batches = fetches.map((owners) =>
          owners.map((owner) => ({ owner: `t${owner}`, offset: next++, epoch: 0 })),
        );
        const log = batches.flat();
        const handled = [];
        const readFrom = async ({ offset }) => {
          await nextTurn();
          return {
            records: log.slice(offset, offset + pageLength),
            nextOffset: Math.min(next, offset + pageLength),
          };
        };
        const holdback = { signal: new AbortController().signal, count: 0, readFrom };
        const handle = async (_, records) => {
          await nextTurn();
          handled.push(...records.slice(0, 3));
          return Math.min(3, records.length);
        };
        const backlogs = new Backlogs(holdback, handle, createLog('error'));
        const expectCommittable = (read: number) => {
          const unfinished = log.slice(0, read).filter((record) => !handled.includes(record));
          expect([holdback.earliest?.offset, holdback.count]).toEqual([
            unfinished[0]?.offset,
            unfinished.length,
          ]);
        };

        for (const batch of batches) {
          const triage = new Triage(backlogs, share);
          for (const record of batch) {
            if (triage.mustWait(record.owner)) triage.putOff(record.owner, record);
            else handled.push(record);
            triage.charge(record.owner, 1);
          }
          await nextTurn();
          triage.passOn();
          expectCommittable(batch.at(-1).offset + 1);
        }
        while (!backlogs.isEmpty) await nextTurn().then(() => expectCommittable(next));

        const byOwner = (a, b) => a.owner.localeCompare(b.owner);
        expect(handled.toSorted(byOwner)).toEqual(log.toSorted(byOwner));
      },
    ),
    { seed: 15, numRuns: 60 },
  );
});
