import { doubtfulVariables, readSettings, type Settings } from '#settings';
import { createLog } from '#telemetry';
import { SetupError } from '#values';
import {
  databaseFindings,
  kafkaFindings,
  keyFindings,
  openFilesFinding,
  registryFindings,
  type Finding,
} from '../running/checkup.js';
import { runningServers } from '../running/infrastructure.js';
import { SERVICES, type ServiceName } from '../running/service-names.js';
import { needsOf } from '../running/services.js';
import { spareKeyFindings } from '../running/spare-key.js';

async function* examine(
  services: readonly ServiceName[],
  isSound: () => boolean,
): AsyncGenerator<Finding, void, void> {
  for (const sentence of doubtfulVariables()) yield ['warn', sentence];
  let settings: Settings;
  try {
    settings = readSettings();
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    for (const line of error.message.split('\n')) yield ['FAIL', line];
    return;
  }
  yield ['ok', 'Every setting is well formed.'];

  const mayEmbed = SERVICES.every((name) => services.includes(name));
  if (mayEmbed) settings = await runningServers(settings);
  const needs = needsOf(services);
  yield* keyFindings(settings, needs, mayEmbed);
  yield openFilesFinding(settings, services.includes('delivery'));
  yield* kafkaFindings(settings, mayEmbed, createLog('error'));
  yield* registryFindings(settings);
  if (!needs.includes('databaseUrl')) return;
  yield* databaseFindings(settings, mayEmbed, createLog('error'));
  if (isSound()) yield* spareKeyFindings(settings, createLog('error'));
}

/** Checks what the named services need, and changes nothing. */
export async function doctor(named: ServiceName[]): Promise<never> {
  let failures = 0;
  for await (const [grade, sentence] of examine(named.length > 0 ? named : SERVICES, () => failures === 0)) {
    console.log(`${grade.padEnd(4)}  ${sentence}`);
    if (grade === 'FAIL') failures++;
  }
  console.log(failures === 0 ? '\nHookyard can run.' : '\nMend what failed, then run this again.');
  process.exit(failures === 0 ? 0 : 1);
}
