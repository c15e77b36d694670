// Publishes one order's events: over REST, or on Kafka if KAFKA_BROKERS is set.
//   HOOKYARD_API_KEY=... node examples/producer.js demo
//   KAFKA_BROKERS=127.0.0.1:9092 node examples/producer.js demo
// The broker of "hookyard serve" also needs KAFKA_PASSWORD="$(cat .hookyard/kafka/password)".
import { Hookyard, KafkaPublisher } from 'hookyard/client';
import kafkajs from 'kafkajs';

const { HOOKYARD_URL = 'http://127.0.0.1:8080', HOOKYARD_API_KEY, KAFKA_BROKERS, KAFKA_TOPIC } = process.env;
const { KAFKA_USERNAME: username = 'hookyard', KAFKA_PASSWORD: password } = process.env;
const [tenant] = process.argv.slice(2);

// They share a key, so they arrive in this order.
const events = ['order.packed', 'order.shipped'].map((type) => ({
  type,
  key: 'ord_123',
  data: { order: 'ord_123', shipping_method: 'express' },
}));

async function overRest() {
  return new Hookyard({ url: HOOKYARD_URL, key: HOOKYARD_API_KEY }).events.publish(tenant, events);
}

async function onKafka() {
  const sasl = password ? { mechanism: 'plain', username, password } : undefined;
  const kafka = new kafkajs.Kafka({ brokers: KAFKA_BROKERS.split(','), sasl });
  const producer = kafka.producer({
    createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
    maxInFlightRequests: 1,
  });
  await producer.connect();
  try {
    return await new KafkaPublisher(producer, { module: 'fulfillment', topic: KAFKA_TOPIC }).publish(
      tenant,
      events,
    );
  } finally {
    await producer.disconnect();
  }
}

console.log(`Published ${(await (KAFKA_BROKERS ? onKafka() : overRest())).join(', ')}`);
