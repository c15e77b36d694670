import { Command, InvalidArgumentError } from 'commander';
import { SCENARIOS, TRIALS } from './catalog.js';
import { ROWS } from './scenarios/rows.js';
import { CASES } from './trials/neighbours.js';

export interface Options {
  only: string[];
  cases: string[];
  rows: string[];
  runs: number;
  scale: number;
  seed: string;
  against?: string;
  cpuProf?: string | true;
  apart?: true;
  json?: true;
}

const NAMES = [...Object.keys(SCENARIOS), ...Object.keys(TRIALS)];

const numberFrom = (min: number, max: number) => (text: string) => {
  const value = Number(text);
  if (value >= min && value <= max) return value;
  throw new InvalidArgumentError(`Give a number from ${min} to ${max}.`);
};

const namesFrom = (choices: string[]) => (text: string) => {
  const names = text.split(',');
  if (names.every((name) => choices.includes(name))) return names;
  throw new InvalidArgumentError(`Choose from ${choices.join(', ')}.`);
};

export function readOptions(): Options {
  return new Command('npm run bench --')
    .description('Measures Hookyard on this machine.')
    .option('--only <names>', `any of ${NAMES.join(', ')}`, namesFrom(NAMES), [
      'table',
      'destinations',
      'pull',
    ])
    .option('--rows <names>', 'the work in the table', namesFrom(Object.keys(ROWS)), Object.keys(ROWS))
    .option(
      '--cases <names>',
      'what the heavy tenant of neighbours does',
      namesFrom(Object.keys(CASES)),
      Object.keys(CASES),
    )
    .option('--runs <count>', 'runs of each scenario', (text) => Math.floor(numberFrom(1, 50)(text)), 3)
    .option('--scale <factor>', 'multiplies the number of events', numberFrom(0.01, 20), 1)
    .option('--seed <text>', 'fixes keys and payloads', '1')
    .option('--apart', 'runs each service in a process of its own, as the chart does')
    .option('--against <commit>', 'builds that commit, and runs it and the working tree in turns')
    .option('--cpu-prof [folder]', "write each scenario's CPU profiles, one a thread, to NAME/")
    .option('--json', 'print every figure as JSON')
    .parse()
    .opts<Options>();
}
