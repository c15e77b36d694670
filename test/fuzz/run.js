import { Command } from 'commander';
import { generator } from './mutate.js';

const options = new Command('npm run fuzz --')
  .description('Feeds damaged input to the parsers that Hookyard has of its own.')
  .option('--only <name>', 'kafka, avro, protobuf, json, filter or templates')
  .option('--seed <number>', 'fixes the inputs', Number, 1)
  .option('--minutes <count>', 'for each parser', Number, 10)
  .option('--inputs <count>', 'for each parser, at most', Number, Infinity)
  .parse()
  .opts();

// The library that writes the Avro samples draws on this.
const samples = generator(options.seed);
Math.random = () => samples(2 ** 30) / 2 ** 30;
const { TARGETS } = await import('./targets.js');

for (const [name, target] of Object.entries(TARGETS).filter(([each]) => each === (options.only ?? each))) {
  const below = generator(options.seed);
  const end = performance.now() + options.minutes * 60_000;
  const counts = { name, inputs: 0, read: 0, slowestMs: 0 };
  for (
    let startedAt;
    (startedAt = performance.now()) < end && counts.inputs < options.inputs;
    counts.inputs++
  ) {
    try {
      if (target(below)) counts.read++;
    } catch (error) {
      console.error(`${name} failed on input ${counts.inputs + 1} of seed ${options.seed}:`, error);
      process.exit(1);
    }
    counts.slowestMs = Math.max(counts.slowestMs, Math.round(performance.now() - startedAt));
  }
  console.log(JSON.stringify(counts));
}
