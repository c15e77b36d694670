import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, test } from '@jest/globals';
import { freePort } from './ports.js';

test('a free port is reserved in a way that other processes see', async () => {
  const socket = createSocket('udp4');
  const binding = once(socket.bind((await freePort()) - 1, '127.0.0.1'), 'listening');
  await expect(binding.finally(() => socket.close())).rejects.toMatchObject({ code: 'EADDRINUSE' });
});
