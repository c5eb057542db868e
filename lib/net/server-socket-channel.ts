import { Server, type AddressInfo } from 'node:net';
import { checkPositive, MAX_CAPACITY, type Path } from '../arguments.js';
import type { Channel } from '../channel/channels.js';
import { readinessOf } from '../channel/selectable.js';
import { IOError, UnsupportedOperationError } from '../errors.js';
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
import { Backlog } from './backlog.js';
import type { SelectionKey } from './selection-key.js';
import { checkSelector, type Selector } from './selector.js';
import type { SocketChannel } from './socket-channel.js';
import { closerOf, lastingName } from './socket-file.js';
import { SocketReadiness } from './socket-readiness.js';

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
  readonly #backlog: Backlog;
  readonly #readiness: SocketReadiness;

  private constructor(server: Server, backlog: number, address: Address, boundPath?: string) {
    if (!(server instanceof Server))
      throw new UnsupportedOperationError('Use ServerSocketChannel.open, not new');
    this.#backlog = new Backlog(server, backlog);
    this.#readiness = new SocketReadiness(this.#backlog);
    readinessOf.set(this, this.#readiness);
    this.#closeServer = boundPath === undefined ? () => server.close() : closerOf(server, boundPath);
    this.#address = address;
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
    return this.#backlog.isOpen;
  }

  /** Where this listens, in the form that `SocketChannel.open` takes. */
  address(): Address {
    return { ...this.#address };
  }

  /** The operations that a selector can look for: `OP_ACCEPT`. */
  validOps(): number {
    return this.#readiness.validOps;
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
  async accept(options?: WaitOptions): Promise<SocketChannel> {
    return await this.#backlog.run('accept', options, () => this.#backlog.take());
  }

  /** The next connection, or null if none is waiting. */
  tryAccept(): SocketChannel | null {
    return this.#backlog.hasCalls ? null : (this.#backlog.take() ?? null);
  }

  /** Stops listening, and resets the connections that were not accepted. Accepted ones stay open. */
  close(): Promise<void> {
    this[Symbol.dispose]();
    return Promise.resolve();
  }

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    if (!this.isOpen()) return;
    this.#readiness.close();
    this.#closeServer();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
