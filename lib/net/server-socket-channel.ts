import { Server, type AddressInfo, type Socket } from 'node:net';
import { checkPositive, MAX_CAPACITY, type Path } from '../arguments.js';
import type { Channel } from '../channel/channels.js';
import { OP_ACCEPT, readinessOf } from '../channel/selectable.js';
import { closedError, UnsupportedOperationError } from '../errors.js';
import type { WaitOptions } from '../wait/options.js';
import {
  checkAddress,
  connectionOptions,
  established,
  settingsOf,
  type InetSocketAddress,
  type SocketAddress,
  type SocketOptions,
  type UnixSocketAddress,
} from './address.js';
import { RetriedCalls } from './retried-calls.js';
import { breakOff } from './connection.js';
import { streamError } from './errors.js';
import { SocketChannel } from './socket-channel.js';
import { Watchers } from '../channel/watchers.js';

/** Options of {@link ServerSocketChannel.open}. */
export interface ServerSocketOptions extends SocketOptions {
  /** The most connections that wait to be accepted; further ones are reset. 4096 by default. */
  backlog?: number | undefined;
}

type BoundAddress = InetSocketAddress | UnixSocketAddress;

function boundAddress(server: Server): BoundAddress {
  const bound = server.address() as AddressInfo | string;
  return typeof bound === 'string' ? { path: bound } : { host: bound.address, port: bound.port };
}

/** A listening TCP or Unix socket. */
export class ServerSocketChannel<Address extends BoundAddress = BoundAddress> implements Channel {
  readonly #server: Server;
  readonly #address: Address;
  readonly #watchers = new Watchers();
  readonly #accepts = new RetriedCalls(() => {
    if (this.#isReady()) this.#watchers.notify(OP_ACCEPT);
  });
  /** The connections that Node has taken from the kernel, in order. None of them is being read. */
  readonly #waiting: Socket[] = [];
  /** A failure to take one, for the next accept to report. */
  #failure: Error | undefined;
  #isOpen = true;

  private constructor(server: Server, backlog: number) {
    if (!(server instanceof Server))
      throw new UnsupportedOperationError('Use ServerSocketChannel.open, not new');
    this.#server = server;
    this.#address = boundAddress(server) as Address;
    server.on('connection', (socket) => {
      // The socket keeps its error for the channel to find.
      socket.on('error', () => undefined);
      if (this.#waiting.length < backlog) this.#waiting.push(socket);
      else breakOff(socket);
      this.#accepts.advance();
    });
    server.on('error', (error) => {
      this.#failure = error;
      this.#accepts.advance();
    });
    readinessOf.set(this, {
      validOps: OP_ACCEPT,
      readyOps: (ops) => (this.#isReady() ? ops & OP_ACCEPT : 0),
      watch: (ops, listener) => this.#watchers.add(ops, listener),
    });
  }

  /**
   * Listens on a TCP port: on 127.0.0.1 unless a host is given, and on a free port for 0.
   * @throws IOError with Node's code, such as `EADDRINUSE`.
   */
  static open(
    address: { host?: string | undefined; port: number } & ServerSocketOptions,
    options?: ServerSocketOptions,
  ): Promise<ServerSocketChannel<InetSocketAddress>>;
  /** Listens on a Unix socket. Its file must not exist, and is removed by `close()`. */
  static open(
    address: { path: Path } & ServerSocketOptions,
    options?: ServerSocketOptions,
  ): Promise<ServerSocketChannel<UnixSocketAddress>>;
  /** Listens on an address of either kind. */
  static open(
    address: SocketAddress & ServerSocketOptions,
    options?: ServerSocketOptions,
  ): Promise<ServerSocketChannel>;
  static async open(
    address: SocketAddress & ServerSocketOptions,
    options?: ServerSocketOptions,
  ): Promise<ServerSocketChannel> {
    const target = checkAddress(address);
    const settings = settingsOf<ServerSocketOptions>(address, options);
    const { backlog = 4096 } = settings;
    checkPositive('backlog', backlog, MAX_CAPACITY);
    const server = new Server({ ...connectionOptions(settings), pauseOnConnect: true });
    try {
      await established('Listening', server, 'listening', settings, () =>
        server.listen({ ...target, backlog }),
      );
      return new ServerSocketChannel(server, backlog);
    } catch (error) {
      // The look-up of the host may still be under way.
      server.close().once('listening', () => server.close());
      throw error;
    }
  }

  /** Whether `close()` has not been called yet. */
  isOpen(): boolean {
    return this.#isOpen;
  }

  /** Where this listens, in the form that `SocketChannel.open` takes. */
  address(): Address {
    return { ...this.#address };
  }

  /** Waits for the next connection. */
  accept(options?: WaitOptions): Promise<SocketChannel> {
    return this.#accepts.run('accept', options, () => this.#take());
  }

  /** The next connection, or null if none is waiting. */
  tryAccept(): SocketChannel | null {
    return this.#accepts.isEmpty ? (this.#take() ?? null) : null;
  }

  /** Stops listening, and resets the connections that were not accepted. Accepted ones stay open. */
  close(): Promise<void> {
    this[Symbol.dispose]();
    return Promise.resolve();
  }

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#server.close();
    for (const socket of this.#waiting.splice(0)) breakOff(socket);
    this.#accepts.attemptAll();
    this.#watchers.notify();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #isReady(): boolean {
    return this.#accepts.isEmpty && (this.#waiting.length > 0 || this.#failure !== undefined);
  }

  #take(): SocketChannel | undefined {
    if (!this.#isOpen) throw closedError();
    const socket = this.#waiting.shift();
    if (socket !== undefined) return SocketChannel.from(socket);
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure !== undefined) throw streamError(failure);
    return undefined;
  }
}
