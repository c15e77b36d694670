import { EventEmitter } from 'node:events';

/** A few records that a router is about to write to one partition of the deliveries topic. */
export interface Offer {
  partition: number;
  values: Buffer[];
  /** The same for as long as the router offers all that it routes from one partition, and routes it in order. */
  run: symbol;
}

/** Tells the next service, if it runs in this process, what is on its way through Kafka. It may then start early. */
export class Offers extends EventEmitter<{ publishing: [values: Buffer[]]; routed: [Offer] }> {}
