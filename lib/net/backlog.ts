import type { Server, Socket } from 'node:net';
import { OP_ACCEPT } from '../channel/selectable.js';
import { breakOff } from './closing.js';
import { streamError } from './errors.js';
import { SocketCalls } from './socket-calls.js';
import { SocketChannel } from './socket-channel.js';

/** The accepts of a server, and the connections that Node has taken from the kernel and nobody has accepted yet. */
export class Backlog extends SocketCalls {
  readonly #waiting: Socket[] = [];
  /** Node's failure to take a connection, for the next accept to report. */
  #failure: Error | undefined;

  constructor(server: Server, limit: number) {
    super(OP_ACCEPT);
    server.on('connection', (socket) => {
      // Without a listener an error would be uncaught. The channel later finds it in `socket.errored`.
      socket.on('error', () => undefined);
      if (this.#waiting.length < limit) this.#waiting.push(socket);
      else breakOff(socket);
      this.advance();
    });
    server.on('error', (error) => {
      this.#failure = error;
      this.advance();
    });
  }

  /** The next connection, if one is waiting. */
  take(): SocketChannel | undefined {
    this.checkOpen();
    const socket = this.#waiting.shift();
    if (socket !== undefined) return SocketChannel.from(socket);
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure !== undefined) throw streamError(failure);
    return undefined;
  }

  override close(): void {
    for (const socket of this.#waiting.splice(0)) breakOff(socket);
    super.close();
  }

  protected canGoOn(): boolean {
    return this.#waiting.length > 0 || this.#failure !== undefined;
  }
}
