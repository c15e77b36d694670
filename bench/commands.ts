// A server in a process of its own, which takes one command at a time from the driver.
import { fork } from 'node:child_process';
import { once } from 'node:events';

type Commands = Record<string, (argument: never) => unknown>;

export interface Commanded<Known extends Commands> {
  pid: number;
  port: number;
  ask: <Name extends keyof Known>(
    command: Name,
    ...argument: Parameters<Known[Name]>
  ) => Promise<Awaited<ReturnType<Known[Name]>>>;
  close: () => Promise<void>;
}

/** Starts a module that calls `obey`. */
export async function startCommanded<Known extends Commands>(
  name: string,
  module: URL,
): Promise<Commanded<Known>> {
  const child = fork(module, { execArgv: ['--import', import.meta.resolve('ts-blank-space/register')] });
  const ended = once(child, 'exit');
  const nextResult = async <Result>(): Promise<Result> => {
    const messages = await Promise.race([once(child, 'message'), ended.then(() => [])]);
    if (messages.length === 0) throw new Error(`The ${name} has stopped.`);
    return (messages[0] as { result: Result }).result;
  };
  return {
    pid: child.pid!,
    port: await nextResult<number>(),
    ask(command, ...[argument]) {
      child.send({ command, argument });
      return nextResult();
    },
    async close() {
      child.kill();
      await ended;
    },
  };
}

/** Tells the driver the port, and then does what it asks. */
export function obey(commands: Commands, port: number): void {
  const answer = (result: unknown) => process.send!({ result });
  process.on('message', ({ command, argument }: { command: string; argument: never }) => {
    void Promise.resolve(commands[command]!(argument)).then(answer);
  });
  process.on('disconnect', () => process.exit());
  answer(port);
}
