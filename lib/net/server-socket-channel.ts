import { Server, type AddressInfo, type Socket } from 'node:net';
import { checkPositive, MAX_CAPACITY, type Path } from '../arguments.js';
import type { Channel } from '../channel/channels.js';
import { OP_ACCEPT, readinessOf } from '../channel/selectable.js';
import { closedError, IOError, UnsupportedOperationError } from '../errors.js';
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
import { breakOff } from './closing.js';
import { streamError } from './errors.js';
import type { SelectionKey } from './selection-key.js';
import { checkSelector, type Selector } from './selector.js';
import { SocketChannel } from './socket-channel.js';
import { closerOf, lastingName } from './socket-file.js';
import { Watchers } from '../channel/watchers.js';

/** Options of {@link ServerSocketChannel.open}. */
export interface ServerSocketOptions extends SocketOptions {
  /** The most connections that wait to be accepted; further ones are reset. 4096 by default. */
  backlog?: number | undefined;
}

type BoundAddress = InetSocketAddress | UnixSocketAddress;

function tcpAddressOf(server: Server): InetSocketAddress {
  const { address, port } = server.address() as AddressInfo;
  return { host: address, port };
}

/** A listening TCP or Unix socket. */
export class ServerSocketChannel<Address extends BoundAddress = BoundAddress> implements Channel {
  readonly #closeServer: () => void;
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

  private constructor(server: Server, backlog: number, address: Address, boundPath?: string) {
    if (!(server instanceof Server))
      throw new UnsupportedOperationError('Use ServerSocketChannel.open, not new');
    this.#closeServer = boundPath === undefined ? () => server.close() : closerOf(server, boundPath);
    this.#address = address;
    server.on('connection', (socket) => {
      // Without a listener an error would be uncaught. The channel later finds it in `socket.errored`.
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
    address: {
      /** The name or the IP address to listen on; 127.0.0.1 by default. */
      host?: string | undefined;
      /** The TCP port, or 0 for a free one. */
      port: number;
    } & ServerSocketOptions,
    options?: ServerSocketOptions,
  ): Promise<ServerSocketChannel<InetSocketAddress>>;
  /** Listens on a Unix socket. Its file must not exist. `close()` removes it, unless it has been replaced. */
  static open(
    address: {
      /** The file to make, or an abstract name. */
      path: Path;
    } & ServerSocketOptions,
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
    const settings = settingsOf<ServerSocketOptions>(address, options, 'backlog');
    const { backlog = 4096 } = settings;
    checkPositive('backlog', backlog, MAX_CAPACITY);
    const server = new Server({ ...connectionOptions(settings), pauseOnConnect: true });
    const path = 'path' in target ? lastingName(target.path) : undefined;
    try {
      await established('Listening', server, 'listening', settings, () =>
        server.listen({ ...(path === undefined ? target : { path }), backlog }),
      );
      return new ServerSocketChannel(server, backlog, 'path' in target ? target : tcpAddressOf(server), path);
    } catch (error) {
      // The look-up of the host may still be under way.
      server.close().once('listening', () => server.close());
      throw error instanceof IOError && 'path' in target ? Object.assign(error, target) : error;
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

  /** The operations that a selector can look for: `OP_ACCEPT`. */
  validOps(): number {
    return OP_ACCEPT;
  }

  /** The same as `selector.register(this, ops, attachment)`. */
  register<Attachment>(
    selector: Selector<Attachment>,
    ops: number,
    attachment?: Attachment,
  ): SelectionKey<Attachment> {
    return checkSelector(selector).register(this, ops, attachment);
  }

  /** This channel's valid key with `selector`, or null. */
  keyFor<Attachment>(selector: Selector<Attachment>): SelectionKey<Attachment> | null {
    return checkSelector(selector).keyOf(this);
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
    this.#closeServer();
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
