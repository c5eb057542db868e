// Addresses, and the options of the sockets that channels make themselves.
import { isUtf8 } from 'node:buffer';
import { once, type EventEmitter } from 'node:events';
import {
  checkBoolean,
  checkCount,
  checkPath,
  checkString,
  illegalArgument,
  type Path,
} from '../arguments.js';
import { UnsupportedOperationError } from '../errors.js';
import { unchanging } from '../memory/storage.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { Deadline } from '../wait/deadline.js';
import { signalOf, throwIfAborted, type WaitOptions } from '../wait/options.js';
import { streamError } from './errors.js';

/** A TCP address. */
export interface InetSocketAddress {
  /** A name or an IP address. */
  host: string;
  /** From 0 to 65,535. */
  port: number;
}

/** The address of a Unix socket. On Linux, a path that starts with `\0` names an abstract socket, which has no file. */
export interface UnixSocketAddress {
  /** The socket's file, or its abstract name. */
  path: string;
}

/** Where to connect or listen: a TCP port, on 127.0.0.1 unless a host is given, or a Unix socket. */
export type SocketAddress =
  | {
      /** A name or an IP address; 127.0.0.1 by default. */
      host?: string | undefined;
      /** The TCP port. */
      port: number;
    }
  | {
      /** The file of a Unix socket, or its abstract name. */
      path: Path;
    };

/** Options of `SocketChannel.open`; given to a server, they apply to its connections. */
export interface SocketOptions extends WaitOptions {
  /** Whether small writes leave at once (`TCP_NODELAY`); true by default. */
  noDelay?: boolean | undefined;
  /** Whether the system probes an idle connection (`SO_KEEPALIVE`); false by default. */
  keepAlive?: boolean | undefined;
}

// What sun_path holds beside its terminator. Node would silently cut a longer path short.
export const MAX_PATH_BYTES = process.platform === 'linux' ? 107 : 103;

/** Whether `path` names a socket of Linux's abstract namespace, which has no file. @internal */
export function isAbstract(path: string): boolean {
  return path.startsWith('\0');
}

function socketPath(given: unknown): string {
  if (Buffer.isBuffer(given) && !isUtf8(given)) throw illegalArgument('path', 'UTF-8', given);
  const text = Buffer.isBuffer(given) ? unchanging(given).toString() : given;
  const prefix = typeof text === 'string' && isAbstract(text) ? '\0' : '';
  if (prefix !== '' && process.platform !== 'linux') {
    throw new UnsupportedOperationError('Abstract sockets are Linux only');
  }
  const name = String(checkPath(prefix === '' ? text : (text as string).slice(1)));
  if (name === '') throw illegalArgument('path', 'a name that is not empty', given);
  // Node takes a path that looks like a number for a port.
  const path = prefix === '' && Number(name) >= 0 ? `./${name}` : prefix + name;
  if (Buffer.byteLength(path) <= MAX_PATH_BYTES) return path;
  throw illegalArgument('The path of a Unix socket', `at most ${MAX_PATH_BYTES} bytes long`, given);
}

/** @internal */
export function checkAddress(address: unknown): InetSocketAddress | UnixSocketAddress {
  const { host, port, path } = Object(address) as Record<string, unknown>;
  if (path === undefined ? port === undefined : port !== undefined || host !== undefined) {
    throw illegalArgument('address', '{ host, port } or { path }', address);
  }
  if (path !== undefined) return { path: socketPath(path) };
  // To Node an empty host means every interface.
  if (host === '') throw illegalArgument('host', 'a name or an address', host);
  return {
    host: host === undefined ? '127.0.0.1' : checkString('host', host),
    port: checkCount('port', port, 0xffff),
  };
}

/** The options of an `open`, which may also stand beside its address. @internal */
export function settingsOf<Options extends SocketOptions>(
  address: Options,
  options: Options | undefined,
  ...moreNames: string[]
): Options {
  const known = ['noDelay', 'keepAlive', 'signal', 'timeout', ...moreNames];
  warnOfUnknownOptions(address, ['host', 'port', 'path', ...known]);
  warnOfUnknownOptions(options, known);
  // The options may be an AbortController, whose `signal` is a getter that spreading would miss.
  return { ...address, ...options, signal: signalOf(options) ?? signalOf(address) };
}

/** What `node:net` is given for a connection. @internal */
export function connectionOptions({ noDelay = true, keepAlive = false }: SocketOptions): {
  allowHalfOpen: true;
  noDelay: boolean;
  keepAlive: boolean;
} {
  return {
    allowHalfOpen: true,
    noDelay: checkBoolean('noDelay', noDelay),
    keepAlive: checkBoolean('keepAlive', keepAlive),
  };
}

/** Runs `start`, unless the options are bad or already aborted, and waits for `event` or an error. @internal */
export async function established(
  name: string,
  emitter: EventEmitter,
  event: string,
  options: WaitOptions,
  start: () => void,
): Promise<void> {
  const deadline = new Deadline(options, name);
  throwIfAborted(deadline.signal);
  try {
    await new Promise((resolve, reject) => {
      once(emitter, event).then(resolve, (error: unknown) => {
        reject(streamError(error));
      });
      deadline.start(reject);
      start();
    });
  } finally {
    deadline.clear();
  }
}
