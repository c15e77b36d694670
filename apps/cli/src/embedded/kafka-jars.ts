import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SetupError } from '#values';
import { cacheFolder } from './cache.js';
import { javaEnvironment, missingTool } from './java.js';
import { gist, run } from './processes.js';
import type { StartOptions } from './server.js';

const KAFKA_VERSION = '4.4.0';

const POM = `<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>hookyard</groupId>
  <artifactId>embedded-kafka</artifactId>
  <version>1</version>
  <packaging>pom</packaging>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>kafka_2.13</artifactId>
      <version>${KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.apache.logging.log4j</groupId>
      <artifactId>log4j-slf4j-impl</artifactId>
      <version>2.25.5</version>
    </dependency>
  </dependencies>
</project>
`;

type Options = Pick<StartOptions, 'progress' | 'signal'>;

/** Maven does the fetching, so the user's mirrors and proxies apply. */
async function download(folder: string, { progress, signal }: Options): Promise<void> {
  await writeFile(join(folder, 'pom.xml'), POM);
  let files = 0;
  const ticker = setInterval(() => progress(`Downloading Apache Kafka: ${files} files so far`), 3000);
  const { ok, output } = await run(
    'mvn',
    ['--batch-mode', '--strict-checksums', 'dependency:copy-dependencies', '-DoutputDirectory=jars'],
    {
      cwd: folder,
      env: javaEnvironment(),
      signal,
      onOutput: (text) => (files += text.split('Downloaded from').length - 1),
    },
  ).finally(() => clearInterval(ticker));
  if (!ok) {
    throw new SetupError(
      `Maven could not download Apache Kafka. Check the network and Maven's settings.xml, then start again.\n${gist(output)}`,
    );
  }
}

/** The class path of Apache Kafka. Its folder in the cache appears by one rename, so it is whole or absent. */
export async function kafkaClassPath(options: Options): Promise<string> {
  const cache = cacheFolder();
  const jars = join(cache, `kafka-${KAFKA_VERSION}`);
  if (existsSync(jars)) return join(jars, '*');

  const maven = await run('mvn', ['--version'], { signal: options.signal });
  if (!maven.ok) throw missingTool('Maven was not found, or does not run.');
  const scratch = await mkdir(cache, { recursive: true })
    .then(() => mkdtemp(join(cache, 'download-')))
    .catch(({ code }: NodeJS.ErrnoException) => {
      throw new SetupError(
        `The cache folder ${cache} cannot be written (${code}). Set XDG_CACHE_HOME to a folder of your own.`,
      );
    });
  try {
    options.progress(`Downloading Apache Kafka ${KAFKA_VERSION} (43 MB, once) to ${jars}`);
    await download(scratch, options);
    await rename(join(scratch, 'jars'), jars).catch((error: unknown) => {
      // Another start may have finished the same download first.
      if (!existsSync(jars)) throw error;
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
  return join(jars, '*');
}
