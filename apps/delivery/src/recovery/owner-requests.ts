import { Injectable } from '@nestjs/common';
import { encodeDeliveryRecord, type ReplayRequest, type RetryRequest } from '#events';
import { partitionFor, Producer, Topics } from '#kafka';
import { Log } from '#telemetry';

/** Reaches whichever process owns a subscription, through that subscription's partition. */
@Injectable()
export class OwnerRequests {
  constructor(
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly log: Log,
  ) {}

  async send(request: RetryRequest | ReplayRequest): Promise<void> {
    const count = await this.producer.partitionCount(this.topics.deliveries);
    const partition = partitionFor(request.subscription, count);
    await this.producer.send([
      { topic: this.topics.deliveries, partition, value: encodeDeliveryRecord(request) },
    ]);
  }

  /** It may fail quietly: the job is stored, and its owner also looks for jobs by itself. */
  async announceJob(subscription: string): Promise<void> {
    await this.send({ kind: 'replay', subscription }).catch((err: unknown) =>
      this.log.debug({ err }, 'Could not announce a job'),
    );
  }
}
