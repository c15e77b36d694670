import { fileURLToPath } from 'node:url';
import { describe, expect, test } from '@jest/globals';
import { kafkaClassPath } from '../../apps/cli/src/embedded/kafka-jars.js';
import { Hookyard } from '../harness/hookyard.js';
import { run, useFolder } from '../operations/tools.js';
import { connect } from './fixtures.js';
import { useOwnBroker } from './own-broker.js';

test('topics are made with clean elections and no limit in bytes', async () => {
  const hookyard = await new Hookyard().configure();
  expect(await hookyard.run('migrate')).toMatchObject({ code: 0 });
  const listed = JSON.parse((await hookyard.run('topics')).output);
  await hookyard.close();

  for (const { name, config } of listed) {
    expect(config).toMatchObject({ 'unclean.leader.election.enable': 'false' });
    if (!name.endsWith('directory')) expect(config).toMatchObject({ 'retention.bytes': '-1' });
  }
});

describe('a hosted cluster that caps messages, fixes settings, and has risky defaults', () => {
  const classes = useFolder();
  const broker = useOwnBroker(async () => {
    const source = fileURLToPath(new URL('HostedPolicy.java', import.meta.url));
    const jars = await kafkaClassPath({ progress() {} });
    await run('javac', ['-proc:none', '-cp', jars, '-d', classes.path, source]);
    return {
      plugins: [classes.path],
      properties: {
        'create.topic.policy.class.name': 'HostedPolicy',
        'alter.config.policy.class.name': 'HostedPolicy',
        'unclean.leader.election.enable': true,
        'log.retention.bytes': 1_000_000,
      },
    };
  });

  test('takes the default topics, and doctor names what could not be set', async () => {
    const hookyard = await new Hookyard().configure({ HOOKYARD_KAFKA_BROKERS: broker.brokers.join() });
    const kafka = connect(broker.brokers);
    const events = `${hookyard.prefix}events`;
    // It inherits the cluster's defaults.
    await kafka.ensureTopics([
      {
        name: events,
        partitions: 3,
        config: { 'max.message.bytes': String(2 ** 21), 'retention.ms': '604800000' },
      },
    ]);

    expect(await hookyard.run('migrate')).toMatchObject({ code: 0 });
    const doctor = await hookyard.run('doctor');
    await hookyard.close();

    expect(doctor.code).toBe(0);
    expect(doctor.output).toContain(`${events} has retention.bytes=1000000.`);
    expect(doctor.output).not.toContain('deliveries has retention.bytes');
    expect(doctor.output).toContain('deliveries has unclean.leader.election.enable=true.');
  });
});
