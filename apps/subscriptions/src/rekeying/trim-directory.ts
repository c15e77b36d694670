import type { Directory, DirectoryPosition } from '#directory';
import type { Runtime } from '#runtime';
import { SetupError } from '#values';
import type { DirectoryPublisher } from '../event-store/directory-publisher.js';

const MOST_GENERATIONS = 3;

/** A large directory takes longer to read than a command waits for it. */
export async function readToEnd(directory: Directory): Promise<void> {
  for (;;) {
    const [, before] = directory.position;
    try {
      return void (await directory.inspect());
    } catch (error) {
      if (directory.position[1] === before) throw error;
    }
  }
}

/** Deletes the records before a generation that this run has written. */
export async function trimDirectory(
  { directory, kafka, topics }: Runtime,
  publisher: DirectoryPublisher,
  [generation, offset]: DirectoryPosition,
): Promise<void> {
  for (let written = 1; ; written++) {
    await readToEnd(directory);
    // Another generation may mean another log, in which that offset would cut the present one in two.
    if (directory.position[0] === generation) return kafka.trimmer.trim(topics.directory, offset);
    if (written === MOST_GENERATIONS) {
      throw new SetupError(
        `Something keeps writing ${topics.directory} anew. Let any rebuild end, and find out who else writes to the topic.`,
      );
    }
    [generation, offset] = await publisher.republish();
  }
}
