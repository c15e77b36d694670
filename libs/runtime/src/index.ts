import type { LoggerService, Provider } from '@nestjs/common';
import 'reflect-metadata';
import { Directory, requestForNewCopy } from '#directory';
import { Shares } from '#fairness';
import { Browser, Producer, Topics, type Kafka } from '#kafka';
import { OpenFiles, Settings } from '#settings';
import { Registry } from '#sources';
import { Log } from '#telemetry';
import { Chores } from './chore.js';
import { openKafka } from './kafka-access.js';
import { Timekeeper } from './timekeeper.js';

export interface RunningService {
  close(): Promise<void>;
}

/** What the services of one process share: one connection to Kafka, one copy of the directory, and one thread. */
export class Runtime {
  phase: 'starting' | 'running' | 'stopping' = 'starting';
  readonly kafka: Kafka;
  readonly producer: Producer;
  readonly topics: Topics;
  readonly directory: Directory;
  readonly shares: Shares;
  readonly registry: Registry;
  readonly timekeeper: Timekeeper;
  readonly openFiles = new OpenFiles();

  constructor(
    readonly settings: Settings,
    readonly log: Log,
    brokers: string[],
    /** Ends the process: for when a service cannot go on, and must not idle. */
    readonly fail: (error: unknown) => void,
  ) {
    this.kafka = openKafka(settings, brokers, log);
    this.producer = this.kafka.producer();
    this.shares = new Shares(log);
    this.registry = new Registry(settings);
    this.timekeeper = new Timekeeper(log, fail);
    this.topics = new Topics(settings);
    this.directory = new Directory(this.kafka.tail(this.topics.directory), settings.directoryMaxSilence, log);
    this.directory.on('damaged', () => {
      this.producer
        .send([requestForNewCopy(this.topics.directory)])
        .catch((err: unknown) => log.warn({ err }, 'Could not ask for a new copy of the directory'));
    });
  }

  /** Undefined once events can flow through this process. */
  async whyNotReady(): Promise<string | undefined> {
    if (this.phase !== 'running') return `The process is ${this.phase}.`;
    try {
      await this.directory.catchUp();
      return undefined;
    } catch (error) {
      return (error as Error).message;
    }
  }

  providersFor(service: string): Provider[] {
    return [
      { provide: Runtime, useValue: this },
      { provide: Settings, useValue: this.settings },
      { provide: Log, useValue: this.log.child({ service }) },
      { provide: Topics, useValue: this.topics },
      // Its own, so that a publish neither waits behind the router's writes nor finds the queue full of them.
      { provide: Producer, useValue: this.kafka.producer() },
      { provide: Directory, useValue: this.directory },
      { provide: Shares, useValue: this.shares },
      { provide: Registry, useValue: this.registry },
      { provide: OpenFiles, useValue: this.openFiles },
      Chores,
      { provide: Browser, useValue: this.kafka.browser },
    ];
  }

  /** Options for NestFactory: its warnings join our log, and a failed start is ours to report. */
  get nestOptions(): { logger: LoggerService; abortOnError: false } {
    const write = (level: 'debug' | 'warn') => (message: unknown) => {
      if (message instanceof Error) this.log.debug({ err: message }, 'Nest saw an error');
      else this.log[level](String(message));
    };
    return {
      logger: { log: write('debug'), warn: write('warn'), error: write('warn') },
      abortOnError: false,
    };
  }

  async close(): Promise<void> {
    await this.timekeeper.stop();
    await this.kafka.close();
    await this.registry.close();
  }
}

export { usesKafkaTls } from './kafka-access.js';
export { Chore, Chores } from './chore.js';
export { Withdrawals, type WithdrawalsOf } from './withdrawals.js';
export { Journal, journalRecord, type Bookmark } from './journal.js';
