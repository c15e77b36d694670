import { setImmediate as nextTurn } from 'node:timers/promises';
import { Controller, HttpCode, Post, Req } from '@nestjs/common';
import { Services, type ImportLine, type Reconciliation } from '#contracts';
import { identitiesOf, LINE_KINDS, rankOf, type LineKind } from '#importing';
import {
  invalidField,
  invalidFields,
  isJsonObject,
  Refusal,
  text,
  truth,
  type FieldError,
  type Json,
} from '#values';
import { Authenticator } from '../access/authenticator.js';
import { lacking } from '../access/authorize.js';
import { operatorMay, type AdmittedRequest } from '../access/caller.js';
import { OperatorNeeds } from '../access/needs.js';
import { bodyOf } from '../input/body.js';
import { Field } from '../input/fields.js';
import { readFile } from '../input/files.js';
import { CheckedQuery } from '../input/reading.js';
import { checkedLine } from './line-bodies.js';

/** They are applied in one transaction, which every other change waits for. */
const MOST_ENTRIES = 10_000;

/** These let someone in, or get a tenant's events. */
const FOR_ADMINS = ['key', 'operatorKey', 'subscription'];

class ApplyQuery {
  @Field(truth, { about: 'Only compare.' }) dryRun?: boolean;
  @Field(truth, { about: 'Also remove what the entries lack, of the kinds that they hold.' }) prune?: boolean;
  @Field(text(100), {
    about: "A dry run's `removals`. Nothing is done if pruning would now remove anything else.",
  })
  removals?: string;
}

function within(place: number, error: unknown): FieldError[] {
  if (!(error instanceof Refusal)) throw error;
  const causes = error.errors.length > 0 ? error.errors : [{ field: '', message: error.message }];
  return causes.map(({ field, message }) => ({ field: `[${place}]${field && `.${field}`}`, message }));
}

/** Each line with the place of its entry, in an order in which each finds what it needs. */
async function linesIn(entries: Json[]): Promise<{ line: ImportLine; place: number }[]> {
  const lines: { line: ImportLine; place: number; rank: number }[] = [];
  const errors: FieldError[] = [];
  const seen = new Set<string>();
  for (const [place, entry] of entries.entries()) {
    try {
      if (!isJsonObject(entry) || !LINE_KINDS.includes(entry.kind as LineKind))
        throw invalidField('kind', `Must be one of ${LINE_KINDS.join(', ')}.`);
      lines.push({ line: checkedLine(entry), place, rank: rankOf(entry) });
      for (const [field, text] of identitiesOf(entry)) {
        const identity = `${entry.kind as string} ${field} ${text}`;
        if (seen.has(identity))
          throw invalidField(field, 'Is the same as in an earlier entry. Keep one of the two.');
        seen.add(identity);
      }
    } catch (error) {
      errors.push(...within(place, error));
    }
    if (place % 25 === 0) await nextTurn();
  }
  if (errors.length > 0) throw invalidFields(errors);
  return lines.sort((a, b) => a.rank - b.rank);
}

@Controller('v1/configuration')
export class ConfigurationController {
  constructor(
    private readonly services: Services,
    private readonly authenticator: Authenticator,
  ) {}

  @Post()
  @HttpCode(200)
  @OperatorNeeds('configure')
  async apply(
    @CheckedQuery() { dryRun = false, prune = false, removals }: ApplyQuery,
    @Req() request: AdmittedRequest,
  ): Promise<Reconciliation> {
    const { caller } = request;
    const entries = (
      await readFile<Json[]>({ kind: 'documents', bytes: bodyOf(request) ?? Buffer.alloc(0) })
    ).flat();
    if (entries.length > MOST_ENTRIES)
      throw new Refusal(
        'too_large',
        'request_too_large',
        `There are more than the limit of ${MOST_ENTRIES} entries. Apply each kind by itself, or use "hookyard import".`,
      );
    const placed = await linesIn(entries);
    const lines = placed.map(({ line }) => line);
    if (lines.some(({ kind }) => FOR_ADMINS.includes(kind)) && !operatorMay(caller, 'admin'))
      throw lacking(caller, 'admin');

    const asGiven = (text: string): string =>
      text.replace(/^\[(\d+)\]/, (_, index: string) => `[${placed[Number(index)]!.place}]`);
    const reconciling = this.services
      .subscriptions('imports')
      .reconcile({ actor: caller.actor, lines, dryRun, prune, removals });
    const { notes, ...result } = await this.authenticator.inForce(reconciling).catch((error: unknown) => {
      if (!(error instanceof Refusal) || error.errors.length === 0) throw error;
      throw invalidFields(error.errors.map(({ field, message }) => ({ field: asGiven(field), message })));
    });
    return { ...result, notes: notes.map(asGiven) };
  }
}
