import type { Server, Socket } from 'node:net';
import { OpenFiles } from '#settings';

/** Keeps the connections of REST's and gRPC's clients within their share of open files. The quietest make way. */
export class Connections {
  /** The bytes that each had moved when it was last looked at, the longest ago first. */
  readonly #open = new Map<Socket, number>();

  constructor(private readonly files: OpenFiles) {}

  watch(server: Server): void {
    server.prependListener('connection', (socket: Socket) => {
      while (this.#open.size >= this.files.shares.clients) this.#lookAtOldest();
      this.#open.set(socket, 0);
      socket.once('close', () => this.#open.delete(socket));
    });
  }

  #lookAtOldest(): void {
    const [socket, before] = this.#open.entries().next().value!;
    const moved = socket.bytesRead + socket.bytesWritten;
    this.#open.delete(socket);
    if (moved > before) this.#open.set(socket, moved);
    else socket.destroy();
  }
}
