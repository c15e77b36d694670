import {
  AfterLoad,
  Column,
  Entity,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type ValueTransformer,
} from 'typeorm';
import { readState, type Kind } from '#directory';
import type { SystemNotice } from '#events';
import { parseJson, stringifyJson } from '#values';

/** Stored as text: jsonb would reorder a user's keys, and the driver would round their numbers. */
const exactJson: ValueTransformer = {
  to: (value: unknown) => (value === null || value === undefined ? null : stringifyJson(value)),
  from: (text: string | null) => (text === null ? null : parseJson(text)),
};

/** The source of truth. Rows are only appended, until their tenant is deleted or it is rekeyed after a leak. */
@Entity('stream_events')
export class StoredEvent {
  @PrimaryGeneratedColumn('increment', { type: 'bigint' }) position!: string;
  @Column('text') kind!: Kind;
  @Column('text') id!: string;
  @Column('text', { nullable: true }) tenant!: string | null;
  @Column('int') version!: number;
  @Column('text') type!: string;
  @Column('smallint') format!: number;
  @Column('text', { transformer: exactJson }) data!: object;
  @Column('text') actor!: string;
  @Column('timestamptz') at!: Date;
}

/** The projection: each stream's present state, null once deleted. */
@Entity('states')
export class StoredState {
  @PrimaryColumn('text') kind!: Kind;
  @PrimaryColumn('text') id!: string;
  @Column('text', { nullable: true }) tenant!: string | null;
  /** Of the event that brought it into being. Lists are in this order. */
  @Column('bigint', { name: 'first_position' }) firstPosition!: string;
  /** Of its last event. This is its version in the directory. */
  @Column('bigint') position!: string;
  /** What rules across streams look it up by. */
  @Column('text', { array: true }) labels!: string[];
  @Column('text', { nullable: true, transformer: exactJson }) state!: object | null;

  @AfterLoad() read?(): void {
    this.state = readState(this.kind, this.state);
  }
}

/** A change that is not on the directory topic yet, and what its tenant is to be told once it is. */
@Entity('outbox')
export class OutboxRow {
  @PrimaryGeneratedColumn('increment', { type: 'bigint' }) serial!: string;
  @Column('text') kind!: Kind;
  @Column('text') id!: string;
  @Column('text', { nullable: true, transformer: exactJson }) notice!: SystemNotice | null;
}
