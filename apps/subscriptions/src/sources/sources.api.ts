import { RpcApi, type Answer, type Ask, type SourcesApi, type SourceView } from '#contracts';
import type { Source } from '#directory';
import { Topics } from '#kafka';
import { Settings } from '#settings';
import { notFound } from '#values';
import { EventStore } from '../event-store/event-store.js';
import { Previews } from './previews.js';
import { Progress } from './progress.js';
import { checkTopic, rulesIn } from './source-rules.js';
import { assertRoomForSource, putSource, sourceAggregate } from './source.js';

@RpcApi('sources')
export class Sources implements SourcesApi {
  constructor(
    private readonly store: EventStore,
    private readonly progress: Progress,
    private readonly previews: Previews,
    private readonly topics: Topics,
    private readonly settings: Settings,
  ) {}

  async put({ topic, fields, ...by }: Ask<SourcesApi['put']>): Answer<SourcesApi['put']> {
    checkTopic(topic, this.topics);
    const rules = rulesIn(fields, this.settings);
    const beginning = await this.progress.beginningAt(topic, fields.startAt ?? 'now');
    const { created, source, etag } = await this.store.command(by, async (work) => {
      const stream = await work.load(sourceAggregate, topic, by);
      if (!stream.state) assertRoomForSource((await work.states.ids('source')).length);
      const source = await stream.append(putSource(stream.state, rules, beginning, !!fields.startAt));
      return { created: stream.state === null, source: source!, etag: stream.etag };
    });
    return { created, view: { ...this.#view(source), ...(await this.progress.of(source)), etag } };
  }

  async get({ topic }: Ask<SourcesApi['get']>): Answer<SourcesApi['get']> {
    const { state: source, etag } = await this.store.states.tagged('source', topic);
    if (!source) throw notFound('source', topic);
    return { ...this.#view(source), ...(await this.progress.of(source)), etag };
  }

  list(page: Ask<SourcesApi['list']>): Answer<SourcesApi['list']> {
    return this.store.states.page('source', {}, page, (source) => this.#view(source));
  }

  delete({ topic, ...by }: Ask<SourcesApi['delete']>): Promise<void> {
    return this.store.command(by, async (work) => {
      const stream = await work.load(sourceAggregate, topic, by);
      if (!stream.state) throw notFound('source', topic);
      await stream.append([{ type: 'SourceRemoved', data: {} }]);
    });
  }

  preview({ topic, fields }: Ask<SourcesApi['preview']>): Answer<SourcesApi['preview']> {
    checkTopic(topic, this.topics);
    return this.previews.of(topic, rulesIn(fields, this.settings));
  }

  #view(source: Source): SourceView {
    const { topic, map, filter, format, startAt, createdAt, updatedAt } = source;
    return { topic, map, filter, format, startAt, group: this.topics.groupOf(source), createdAt, updatedAt };
  }
}
