import { Socket } from 'node:net';
import { Duplex, Readable, Writable } from 'node:stream';
import { illegalArgument } from '../arguments.js';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import { PinnedBytes } from '../channel/pinned-bytes.js';
import type { ByteChannel } from '../channel/channels.js';
import { readinessOf } from '../channel/selectable.js';
import { IllegalStateError, withBytesTransferred } from '../errors.js';
import type { WaitOptions } from '../wait/options.js';
import {
  checkAddress,
  connectionOptions,
  established,
  settingsOf,
  type InetSocketAddress,
  type SocketAddress,
  type SocketOptions,
} from './address.js';
import { closeStreams } from './closing.js';
import { Inbound } from './inbound.js';
import { Outbound } from './outbound.js';
import type { SelectionKey } from './selection-key.js';
import { checkSelector, type Selector } from './selector.js';
import type { SocketCalls } from './socket-calls.js';
import { SocketReadiness } from './socket-readiness.js';

type Move = (pinned: PinnedBytes) => number | undefined;

/** Two streams that serve as one connection, such as a child's `stdout` and `stdin`. */
export interface StreamPair {
  /** What the channel reads. */
  readable: Readable;
  /** What the channel writes. */
  writable: Writable;
}

const adopted = new WeakSet<Readable | Writable>();

function adopt(given: unknown): StreamPair {
  const pair = given instanceof Duplex ? { readable: given, writable: given } : given;
  const { readable, writable } = Object(pair) as Record<string, unknown>;
  if (!(readable instanceof Readable && writable instanceof Writable) || readable.readableEncoding !== null) {
    throw illegalArgument(
      'duplex',
      'a Duplex or { readable, writable } of bytes, with no encoding set',
      given,
    );
  }
  if (adopted.has(readable) || adopted.has(writable)) {
    throw new IllegalStateError('The stream already belongs to a SocketChannel');
  }
  adopted.add(readable).add(writable);
  return { readable, writable };
}

function addressOf(host: string | undefined, port: number | undefined): InetSocketAddress | null {
  return host === undefined || port === undefined ? null : { host, port };
}

/**
 * A connection over TCP, a Unix socket or any Duplex. Reads run in the order in which they were made, and so do
 * writes. After a timeout, an abort or an error, a `ByteBuffer`'s position and the error's `bytesTransferred`
 * both say how far the call got. A failure of the connection, such as a reset, is an `IOError` of every later call.
 */
export class SocketChannel implements ByteChannel {
  readonly #inbound: Inbound;
  readonly #outbound: Outbound;
  readonly #readiness: SocketReadiness;
  readonly #localAddress: InetSocketAddress | null = null;
  readonly #remoteAddress: InetSocketAddress | null = null;
  #hasConnected = true;

  private constructor(stream: Duplex | StreamPair) {
    const { readable, writable } = adopt(stream);
    this.#inbound = new Inbound(readable);
    this.#outbound = new Outbound(writable);
    this.#readiness = new SocketReadiness(this.#inbound, this.#outbound);
    readinessOf.set(this, this.#readiness);
    if (stream instanceof Socket) {
      // The addresses are copied now, since a socket that has failed no longer tells them.
      this.#localAddress = addressOf(stream.localAddress, stream.localPort);
      this.#remoteAddress = addressOf(stream.remoteAddress, stream.remotePort);
      this.#hasConnected = !stream.connecting;
      if (stream.connecting) stream.once('connect', () => (this.#hasConnected = true));
    }
  }

  /**
   * Connects. The options may also stand beside the address.
   * @throws IOError with Node's code, such as `ECONNREFUSED`.
   */
  static async open(address: SocketAddress & SocketOptions, options?: SocketOptions): Promise<SocketChannel> {
    const target = checkAddress(address);
    const settings = settingsOf<SocketOptions>(address, options);
    const socket = new Socket(connectionOptions(settings));
    try {
      await established('Connecting', socket, 'connect', settings, () => socket.connect(target));
      return new SocketChannel(socket);
    } catch (error) {
      socket.destroy();
      throw error;
    }
  }

  /**
   * A channel over a Duplex of bytes, such as a TLS socket, or over `{ readable: child.stdout, writable: child.stdin }`.
   * The channel takes the streams over: nothing else may use them, and closing the channel destroys them.
   */
  static from(duplex: Duplex | StreamPair): SocketChannel {
    return new SocketChannel(duplex);
  }

  /** Whether `close()` has not been called yet. A channel whose peer has gone is still open. */
  isOpen(): boolean {
    return this.#inbound.isOpen;
  }

  /** Whether the channel has connected and is open. As in Java, it stays true after the peer has gone. */
  isConnected(): boolean {
    return this.#hasConnected && this.isOpen();
  }

  /** The operations that a selector can look for: `OP_READ | OP_WRITE`. */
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

  /** This end of a TCP connection, or null for any other. */
  getLocalAddress(): InetSocketAddress | null {
    return this.#localAddress && { ...this.#localAddress };
  }

  /** The peer's end of a TCP connection, or null for any other. */
  getRemoteAddress(): InetSocketAddress | null {
    return this.#remoteAddress && { ...this.#remoteAddress };
  }

  /** Reads what has arrived, waiting for at least one byte. Resolves to the count, or -1 at the end. */
  read(dst: ByteBuffer | Uint8Array, options?: WaitOptions): Promise<number> {
    return this.#wait('read', dst, options, (pinned) => this.#inbound.read(pinned));
  }

  /**
   * Reads until `dst` is full.
   * @throws EOFError if the input ends first; `dst` then holds what there was.
   */
  readFully(dst: ByteBuffer | Uint8Array, options?: WaitOptions): Promise<number> {
    return this.#wait('read', dst, options, (pinned) => this.#inbound.readFully(pinned));
  }

  /** Reads what has arrived without waiting. Returns the count, which may be 0, or -1 at the end. */
  tryRead(dst: ByteBuffer | Uint8Array): number {
    return this.#try(this.#inbound, PinnedBytes.destination(dst), (pinned) => this.#inbound.read(pinned));
  }

  /** Writes all of `src`, waiting while the peer is behind. `src` may be reused as soon as the call settles. */
  write(src: ByteBuffer | Uint8Array, options?: WaitOptions): Promise<number> {
    return this.#wait('write', src, options, (pinned) => this.#outbound.write(pinned, true));
  }

  /** Writes what the channel takes without waiting. Returns the count, which may be 0. */
  tryWrite(src: ByteBuffer | Uint8Array): number {
    return this.#try(this.#outbound, PinnedBytes.source(src), (pinned) =>
      this.#outbound.write(pinned, false),
    );
  }

  /** Stops reading at once: waiting and later reads give -1, and what the peer sends is dropped. Writing goes on. */
  shutdownInput(): Promise<void> {
    return new Promise((resolve) => {
      this.#inbound.checkOpen();
      this.#inbound.discard();
      resolve();
    });
  }

  /** After the writes before it, tells the peer that no more will come. Reading goes on. */
  async shutdownOutput(options?: WaitOptions): Promise<void> {
    await this.#outbound.run('shutdownOutput', options, () => this.#outbound.shutdown());
  }

  /**
   * Ends waiting calls with `ClosedChannelError`, and never waits for the peer. If the peer still sends, the system
   * may drop what it has not delivered. To be sure of it: await {@link shutdownOutput}, read until -1, then close.
   * After `shutdownOutput` alone, the socket waits in the background for the peer's end, for a minute at most.
   */
  close(): Promise<void> {
    this[Symbol.dispose]();
    return Promise.resolve();
  }

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    if (!this.isOpen()) return;
    this.#readiness.close();
    this.#inbound.discard();
    closeStreams(this.#inbound.stream, this.#outbound);
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #wait(
    name: 'read' | 'write',
    bytes: unknown,
    options: WaitOptions | undefined,
    move: Move,
  ): Promise<number> {
    const pinned = name === 'read' ? PinnedBytes.destination(bytes) : PinnedBytes.source(bytes);
    try {
      return await (name === 'read' ? this.#inbound : this.#outbound).run(name, options, () => move(pinned));
    } catch (error) {
      throw withBytesTransferred(error, pinned.done);
    } finally {
      pinned.release();
    }
  }

  #try(calls: SocketCalls, pinned: PinnedBytes, move: Move): number {
    try {
      calls.checkOpen();
      return (calls.hasCalls ? 0 : move(pinned)) ?? pinned.done;
    } catch (error) {
      throw withBytesTransferred(error, pinned.done);
    } finally {
      pinned.release();
    }
  }
}
