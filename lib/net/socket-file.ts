// The file of a Unix server. Node makes it, and removes it when the server closes or its worker is terminated. But
// Node removes whatever has that name by then, which may be the socket of a server that has taken over.
import { lstatSync, renameSync } from 'node:fs';
import type { Server } from 'node:net';
import { isAbstract, MAX_PATH_BYTES } from './address.js';

/** The result of `work`, or undefined if it fails. A server must work also where it has no right to look at files. */
function ifPossible<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

// A name on Windows is that of a pipe, and a look at it would connect to it.
const hasFile = (path: string): boolean => !isAbstract(path) && process.platform !== 'win32';

function identityOf(path: string): string | undefined {
  const stats = ifPossible(() => lstatSync(path, { bigint: true }));
  return stats && `${stats.dev}:${stats.ino}`;
}

/** The name to listen on: an absolute one if that fits, so that it means the same file after a chdir. */
export function lastingName(path: string): string {
  if (path.startsWith('/') || !hasFile(path)) return path;
  // Not path.resolve, which gets '..' wrong after a symbolic link.
  const absolute = ifPossible(() => `${process.cwd()}/${path}`) ?? path;
  // `process.cwd` garbles a name that is not UTF-8.
  return Buffer.byteLength(absolute) <= MAX_PATH_BYTES && !absolute.includes('\ufffd') ? absolute : path;
}

/** Returns what closes `server`, which has just begun to listen on `path`. Another file there is moved aside meanwhile. */
export function closerOf(server: Server, path: string): () => void {
  const own = hasFile(path) ? identityOf(path) : undefined;
  return () => {
    const aside = `${path}.${Math.random().toString(36).slice(2)}`;
    const isForeign = own !== undefined && identityOf(path) !== own;
    if (isForeign) ifPossible(renameSync.bind(null, path, aside));
    server.close();
    if (isForeign) ifPossible(renameSync.bind(null, aside, path));
  };
}
