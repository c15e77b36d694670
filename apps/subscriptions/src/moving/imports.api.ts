import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  RpcApi,
  type Answer,
  type Ask,
  type ImportLine,
  type ImportsApi,
  type LineOutcome,
} from '#contracts';
import { Directory, Keyring, type Kind, type SourceRules, type Subscription } from '#directory';
import { attributeProblem } from '#events';
import { Producer, Topics } from '#kafka';
import { Settings } from '#settings';
import { Sandbox } from '#transforms';
import { invalidField, invalidFields, randomId } from '#values';
import { AGGREGATES } from '../aggregates.js';
import { checkType } from '../catalog/definitions.js';
import { eventTypeAggregate, putEventType } from '../catalog/event-type.js';
import { checkedDialect, dialectAggregate, putDialect } from '../dialects/dialect.js';
import { EventStore } from '../event-store/event-store.js';
import type { UnitOfWork } from '../event-store/unit-of-work.js';
import { planAggregate, putPlan } from '../plans/plan.js';
import { Progress } from '../sources/progress.js';
import { checkTopic, rulesIn } from '../sources/source-rules.js';
import { assertRoomForSource, putSource, sourceAggregate, type Beginning } from '../sources/source.js';
import { filterErrors } from '../subscriptions/field-rules.js';
import { Proposals } from '../subscriptions/proposals.js';
import { assertNamesFree, checkTenant } from '../tenants/tenant-rules.js';
import { putTenant, tenantAggregate } from '../tenants/tenant.js';
import { checkTies } from '../tenants/ties.js';
import { importKey, keyIdOf } from './key-lines.js';
import { Lookups } from './lookups.js';
import { failure, outcomeOf } from './outcomes.js';
import { KINDS, reconcile, whole } from './reconciling.js';
import { SubscriptionLines, type ScreenedLine } from './subscription-lines.js';

type Of<Name> = Extract<ImportLine, { kind: Name }>;

/** A line after the checks that may wait, with the stream that it is about. */
type Prepared =
  | ScreenedLine
  | (Of<'dialect' | 'eventType' | 'plan' | 'tenant' | 'key' | 'operatorKey'> & { stream: string })
  | (Of<'source'> & { stream: string; rules: SourceRules; beginning: Beginning });

const LINES_A_TURN = 25;

@RpcApi('imports')
export class Imports implements ImportsApi {
  constructor(
    private readonly store: EventStore,
    private readonly directory: Directory,
    private readonly proposals: Proposals,
    private readonly progress: Progress,
    private readonly keyring: Keyring,
    private readonly sandbox: Sandbox,
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly settings: Settings,
  ) {}

  apply({ lines, dryRun, actor }: Ask<ImportsApi['apply']>): Promise<LineOutcome[]> {
    return this.#importing(lines, actor, async (work, outcomes) => {
      if (!dryRun) await work.store();
      return outcomes;
    });
  }

  reconcile(request: Ask<ImportsApi['reconcile']>): Answer<ImportsApi['reconcile']> {
    return this.#importing(request.lines.map(whole), request.actor, (work, outcomes) =>
      reconcile(work, request, outcomes),
    );
  }

  /** Appends the good lines in one command. It is for `finish` to store them. */
  async #importing<Result>(
    lines: ImportLine[],
    actor: string,
    finish: (work: UnitOfWork, outcomes: LineOutcome[]) => Promise<Result>,
  ): Promise<Result> {
    await this.directory.catchUp();
    const partitions = await this.producer.partitionCount(this.topics.deliveries);
    const checked: (Prepared | LineOutcome)[] = [];
    for (let from = 0; from < lines.length; from += LINES_A_TURN) {
      const some = lines.slice(from, from + LINES_A_TURN);
      checked.push(...(await Promise.all(some.map((line) => this.#prepare(line).catch(failure)))));
      await nextTurn();
    }
    const good = checked.filter((line) => 'kind' in line);
    const importAll = async (work: UnitOfWork): Promise<Result> => {
      for (const [name, kind] of Object.entries<Kind>(KINDS))
        await work.loadAll(
          AGGREGATES[kind],
          good.flatMap((line) => (line.kind === name && 'stream' in line ? line.stream : [])),
        );
      await work.loadAll(
        tenantAggregate,
        good.flatMap((line) => ('tenant' in line ? line.tenant : [])),
      );
      const lookups = new Lookups(work);
      const means = { proposals: this.proposals, keyring: this.keyring, settings: this.settings, partitions };
      const subscriptions = await SubscriptionLines.of(
        work,
        lookups,
        good.filter((line) => line.kind === 'subscription'),
        means,
      );
      const outcomes: LineOutcome[] = [];
      for (const line of checked) {
        if (!('kind' in line)) outcomes.push(line);
        else if (line.kind === 'subscription') outcomes.push(await subscriptions.import(line).catch(failure));
        else outcomes.push(await this.#import(work, lookups, line).catch(failure));
        if (outcomes.length % LINES_A_TURN === 0) await nextTurn();
      }
      subscriptions.finish();
      return finish(work, outcomes);
    };
    return this.store.command({ actor }, importAll, { isLong: true });
  }

  async #prepare(line: ImportLine): Promise<Prepared> {
    switch (line.kind) {
      case 'dialect':
      case 'plan':
        return { ...line, stream: line.name };
      case 'eventType': {
        const problem = attributeProblem('type', line.name, this.settings);
        if (problem !== undefined) throw invalidField('name', problem);
        return { ...line, stream: line.name.toLowerCase() };
      }
      case 'source': {
        checkTopic(line.topic, this.topics);
        const rules = rulesIn(line.fields, this.settings);
        const beginning = await this.progress.beginningAt(line.topic, line.fields.startAt ?? 'now');
        return { ...line, stream: line.topic, rules, beginning };
      }
      case 'tenant':
        checkTenant(line.id, line.fields, this.settings, 'id');
        return { ...line, stream: line.id };
      case 'key':
      case 'operatorKey':
        return { ...line, stream: keyIdOf(line, this.directory.snapshot) };
      case 'subscription': {
        const screened = await this.proposals.screen(line.tenant, line.fields, true);
        // A line is looked up by its URL and its filter, so these must be sound first.
        const errors = [
          ...screened.errors,
          ...(line.fields.filter ? filterErrors(line.fields.filter, this.settings) : []),
        ];
        if (errors.length > 0) throw invalidFields(errors);
        return { ...line, screened };
      }
    }
  }

  async #import(
    work: UnitOfWork,
    lookups: Lookups,
    line: Exclude<Prepared, ScreenedLine>,
  ): Promise<LineOutcome> {
    const { stream: id } = line;
    switch (line.kind) {
      case 'dialect': {
        const dialect = checkedDialect(id, line.definition);
        const usersOf = (): Promise<Subscription[]> =>
          work.states.all('subscription', { label: `dialect:${id}` });
        const state = work.state('dialect', id);
        const isSame = putDialect(state, dialect, []).length === 0;
        return outcomeOf(
          work.append(dialectAggregate, { id }, isSame ? [] : putDialect(state, dialect, await usersOf())),
        );
      }
      case 'eventType': {
        const state = work.state('type', id);
        const events = putEventType(state, line.name, line.fields, work.now);
        const errors =
          events.length > 0 ? await checkType({ ...state, ...events[0]!.data }, this.sandbox) : [];
        if (errors.length > 0) throw invalidFields(errors);
        return outcomeOf(work.append(eventTypeAggregate, { id }, events));
      }
      case 'plan':
        return outcomeOf(
          work.append(planAggregate, { id }, putPlan(work.state('plan', id), id, line.fields)),
        );
      case 'source': {
        const state = work.state('source', id);
        if (!state) assertRoomForSource((await work.states.ids('source')).length + work.added('source'));
        const events = putSource(state, line.rules, line.beginning, !!line.fields.startAt);
        const isFromThePast = !state && line.beginning.startAt !== 'now';
        const notes = isFromThePast
          ? [`It reads the topic from ${line.beginning.startAt}, so those records are sent.`]
          : [];
        return outcomeOf(work.append(sourceAggregate, { id }, events), ...notes);
      }
      case 'tenant': {
        line.fields.dialect &&= (await lookups.dialect(line.fields.dialect)).name;
        await checkTies(work, id, line.fields);
        const { snapshot } = this.directory;
        assertNamesFree(id, line.fields, (name) => snapshot.application(name)?.id);
        const identity = { incarnation: randomId('inc'), dataKey: this.keyring.newDataKey(id) };
        const events = putTenant(work.state('tenant', id), line.fields, identity);
        return outcomeOf(work.append(tenantAggregate, { id, tenant: id }, events));
      }
      case 'key':
        lookups.tenant(line.tenant);
        return importKey(work, id, line);
      case 'operatorKey':
        return importKey(work, id, line);
    }
  }
}
