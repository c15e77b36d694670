import type { SourceRules } from '#directory';
import type { Json } from '#values';
import type { Page, PageRequest } from '../pages.js';
import type { By, Changes, Saved, Tagged } from './requests.js';

export interface OfTopic {
  topic: string;
}

export type SourceFields = Changes<SourceRules & { startAt: string }>;

export interface SourceView extends SourceRules {
  topic: string;
  /** `now`, `earliest` or a time. */
  startAt: string;
  /** The consumer group that reads it. */
  group: string;
  createdAt: string;
  updatedAt: string;
}

export interface SourceProgress {
  state: 'reading' | 'topic_missing' | 'forbidden' | 'waiting_for_registry' | 'unknown';
  /** The cause and the remedy, unless it is reading. */
  problem: string | null;
  /** Records that wait, as of a second ago. */
  lag: number | null;
}

export interface PreviewedEvent {
  /** The first 100. With these or labels, `tenant` is empty. */
  tenants?: string[];
  labels?: Record<string, string>;
  deliverAt?: string;
  id: string;
  type: string;
  tenant: string;
  key: string | null;
  module: string | null;
  subject: string | null;
  dataVersion: string | null;
  timestamp: string;
  /** Null if it is too large to show. */
  data: Json;
}

export interface PreviewedRecord {
  partition: number;
  offset: number;
  writtenAt: string | null;
  key: string | null;
  headers: Record<string, string>;
  /** What `{value}` and the filter see, as JSON text. Of a record that cannot be decoded, its bytes as UTF-8. */
  value: string | null;
  /** Whether the value and the data were too large to show whole. */
  truncated: boolean;
  outcome: 'event' | 'rejected' | 'filtered_out' | 'tombstone';
  event: PreviewedEvent | null;
  /** Fields whose template had no value in this record, and which got their defaults. */
  defaulted: string[];
  /** Of a rejection. */
  code: string | null;
  reason: string | null;
}

export interface SourcePreview {
  /** Newest first. */
  data: PreviewedRecord[];
}

export interface SourcesApi {
  put(request: OfTopic & By & { fields: SourceFields }): Promise<Saved<SourceView & SourceProgress>>;
  get(request: OfTopic): Promise<Tagged<SourceView & SourceProgress>>;
  list(request: PageRequest): Promise<Page<SourceView>>;
  delete(request: OfTopic & By): Promise<void>;
  preview(request: OfTopic & { fields: SourceFields }): Promise<SourcePreview>;
}
