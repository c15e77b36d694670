import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '#values';
import { run } from './processes.js';

const OLDEST_JAVA = 17;

/** Java reads paths in the locale's encoding, which is ASCII where none is set. On macOS it always takes UTF-8. */
export function javaEnvironment(): NodeJS.ProcessEnv {
  return process.platform === 'linux' ? { ...process.env, LC_ALL: 'C.UTF-8' } : process.env;
}

function installCommand(): string {
  if (process.platform === 'darwin') return 'brew install openjdk maven';
  if (existsSync('/etc/alpine-release')) return 'apk add openjdk21-jre-headless maven';
  if (existsSync('/etc/arch-release')) return 'sudo pacman -S jre-openjdk-headless maven';
  if (existsSync('/etc/redhat-release')) return 'sudo dnf install java-21-openjdk-headless maven';
  return 'sudo apt-get install default-jre-headless maven';
}

export function missingTool(problem: string): SetupError {
  return new SetupError(
    `${problem} The embedded Kafka needs Java ${OLDEST_JAVA} or later, and Maven to download it. ` +
      `Install them with "${installCommand()}". Or run "deploy/compose/make-env.sh && docker compose up" in a checkout, ` +
      'or set HOOKYARD_KAFKA_BROKERS to a broker of your own.',
  );
}

/** The first Java that is new enough, from JAVA_HOME or the PATH. */
export async function findJava(signal?: AbortSignal): Promise<string> {
  const home = process.env.JAVA_HOME;
  let problem = 'Java was not found.';
  for (const java of home ? [join(home, 'bin', 'java'), 'java'] : ['java']) {
    const { ok, output } = await run(java, ['-version'], { signal });
    const major = /version "(?:1\.)?(\d+)/.exec(output)?.[1];
    if (!ok || major === undefined) continue;
    if (Number(major) >= OLDEST_JAVA) return java;
    problem = `Java ${major} is too old.`;
  }
  throw missingTool(problem);
}
