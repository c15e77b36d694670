import { fork } from 'node:child_process';
import { once } from 'node:events';

/** Starts the receiver in a process of its own. It takes one command at a time. */
export async function startReceiver() {
  const child = fork(new URL('server.js', import.meta.url), { execArgv: [] });
  const ended = once(child, 'exit');
  const nextMessage = async () => {
    const [message] = await Promise.race([once(child, 'message'), ended.then(() => [])]);
    if (!message) throw new Error('The receiver has stopped.');
    return message;
  };
  const ask = async (command, argument) => {
    child.send({ command, argument });
    return (await nextMessage()).result;
  };
  const { port } = await nextMessage();

  return {
    pid: child.pid,
    origin: `http://127.0.0.1:${port}`,
    /** Subscriptions are numbered from 0, and told apart by their path. */
    url: (subscription) => `http://127.0.0.1:${port}/${subscription}`,
    open: (round) => ask('open', round),
    drain: () => ask('drain'),
    summary: (published) => ask('summary', published),
    async close() {
      child.kill();
      await ended;
    },
  };
}
