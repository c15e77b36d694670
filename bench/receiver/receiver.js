import { fork } from 'node:child_process';
import { once } from 'node:events';
import { loopbackCertificate } from './certificate.js';

/**
 * Starts the receiver in a process of its own. It takes one command at a time. With `slowHttpsMs`,
 * subscriptions get an HTTPS port that answers after that long. The yardstick never does.
 */
export async function startReceiver({ slowHttpsMs } = {}) {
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
  const origin = `http://127.0.0.1:${port}`;
  const tls = slowHttpsMs && loopbackCertificate();
  const base = tls
    ? `https://127.0.0.1:${await ask('listenSlowly', { ...tls, delayMs: slowHttpsMs })}`
    : origin;

  return {
    pid: child.pid,
    origin,
    /** What the product needs in order to trust it. */
    settings: tls ? { NODE_EXTRA_CA_CERTS: tls.file } : {},
    /** Subscriptions are numbered from 0, and told apart by their path. */
    url: (subscription) => `${base}/${subscription}`,
    open: (round) => ask('open', round),
    drain: () => ask('drain'),
    summary: (published) => ask('summary', published),
    async close() {
      child.kill();
      await ended;
    },
  };
}
