import { kind } from '../kind.js';

/** A subscription's `module`. Its topic serves every tenant, so a record is in no dialect. */
export const module = kind<{ name: string }>({
  title: 'Module',
  about: "One of the company's own modules.",
  fields: {},
  form: 'event',
  servers: () => [],
  address: ({ name }) => `module ${name}`,

  connect: ({ name }, { own }) => ({
    async send({ key, headers, body }) {
      if (!own.modules.includes(name))
        return { cause: 'connection', message: `The operator no longer declares the module ${name}.` };
      return own.producer.send([{ topic: own.topics.module(name), key, value: body, headers }]).then(
        () => undefined,
        // Kafka's own words would name the operator's brokers.
        () => ({ cause: 'connection', message: `Kafka did not take the record for the module ${name}.` }),
      );
    },
  }),
});
