// Moves bytes between a file and pinned bytes, through short counts and interruptions.
import * as fs from 'node:fs';
import { constants } from 'node:os';
import type { PinnedBytes } from '../channel/pinned-bytes.js';
import { NativeMemory } from '../memory/native-memory.js';
import { EOFError, IOError, systemError, withBytesTransferred } from '../errors.js';
import type { OpenFile } from '../channel/open-file.js';
import type { Outcome } from '../addon/handles.js';
import { addon } from '../addon/addon.js';
import { fsCall, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { throwIfAborted } from '../wait/options.js';

/** `read` takes what there is; the other two go on until all has been moved. */
export type Movement = 'read' | 'readFully' | 'write';

/** A position in the file. As in Node, null stands for the channel's own. */
export type Position = number | null;

const { EINTR, EINVAL } = constants.errno;
const MAX_PIECES = 1024;
// One system call moves at most this much, so that an abort or an exit never waits long for it.
export const STEP_BYTES = 64 << 20;
const BOUNCE_BYTES = 1 << 20;

function systemCall(fd: number, writing: boolean, pieces: Uint8Array[], at: Position, run: Run): Outcome {
  const [sync, async] = writing ? [fs.writevSync, fs.writev] : [fs.readvSync, fs.readv];
  const [piece] = pieces;
  // The types of the vector calls lack the null that Node documents.
  return fsCall(
    run,
    () =>
      pieces.length > 1
        ? sync(fd, pieces, at as number)
        : addon().readOrWrite(fd, writing, at, piece, 0, piece.length),
    (done) => {
      if (pieces.length > 1) async(fd, pieces, at as number, done);
      else if (writing) fs.write(fd, piece, 0, piece.length, at, done);
      else fs.read(fd, piece, 0, piece.length, at, done);
    },
  );
}

/** Repeats a direct call that the kernel refused, through memory that is aligned as it demands. */
function* throughAlignedMemory(
  fd: number,
  writing: boolean,
  piece: Uint8Array,
  position: Position,
  run: Run,
): Steps<number> {
  const memory = NativeMemory.allocate(piece.length, addon().pageSize);
  try {
    const { bytes } = memory.storage(0, piece.length);
    if (writing) bytes.set(piece);
    const count = yield systemCall(fd, writing, [bytes], position, run);
    if (!writing && count > 0) piece.set(bytes.subarray(0, count));
    return count;
  } finally {
    memory.close('The direct call is over');
  }
}

/** The pieces for one system call, one for each buffer from `first` on. */
function* gather(pins: PinnedBytes[], first: number, run: Run): Steps<Uint8Array[]> {
  const pieces: Uint8Array[] = [];
  let room = STEP_BYTES;
  for (let index = first; index < pins.length && pieces.length < MAX_PIECES && room > 0; index++) {
    const loading = run.background ? pins[index].loadAhead() : undefined;
    if (loading !== undefined) yield loading;
    const piece = pins[index].next(room);
    pieces.push(piece);
    room -= piece.length;
    if (piece.length < pins[index].remaining) break;
  }
  return pieces;
}

function failure(file: OpenFile, writing: boolean, result: number, position: Position): Error {
  if (result === 0)
    return new IOError(`${file.name} took none of a write`, { syscall: 'write', path: file.path });
  const where = position === null ? '' : ` at ${position}`;
  const misaligned = result === -EINVAL && file.access.direct === true;
  const hint = misaligned
    ? `direct I/O${where} needs a position and a length that are multiples of the block size`
    : undefined;
  return systemError(result, writing ? 'write' : 'read', file.path, hint);
}

/**
 * Returns the number of bytes moved, or -1 for a `read` at the end. Errors carry `bytesTransferred`.
 * @param made The result of the first system call, if the caller has made that already.
 */
export function* move(
  file: OpenFile,
  movement: Movement,
  all: PinnedBytes[],
  position: Position,
  run: Run,
  made?: number,
): Steps<number> {
  const writing = movement === 'write';
  const pins = all.filter((pinned) => pinned.length > 0);
  let total = 0;
  try {
    for (let index = 0; index < pins.length;) {
      throwIfAborted(run.signal);
      const at = position === null ? null : position + total;
      let pieces = yield* gather(pins, index, run);
      let count = made ?? (yield systemCall(file.fd, writing, pieces, at, run));
      made = undefined;
      if (count === -EINVAL && file.access.direct === true) {
        pieces = [pieces[0].subarray(0, BOUNCE_BYTES)];
        count = yield* throughAlignedMemory(file.fd, writing, pieces[0], at, run);
      }
      if (count === -EINTR) continue;
      if (count < 0 || (count === 0 && writing)) throw pins[index].explain(failure(file, writing, count, at));
      if (count === 0 && movement === 'readFully') {
        const wanted = pins.reduce((sum, pinned) => sum + pinned.length, 0);
        throw new EOFError(`${file.name} ended after ${total} of ${wanted} bytes`, { path: file.path });
      }
      if (count === 0) return total === 0 ? -1 : total;

      const offered = pieces.reduce((sum, piece) => sum + piece.length, 0);
      for (let left = count; left > 0;) {
        const pinned = pins[index];
        const part = Math.min(left, pinned.remaining);
        pinned.advance(part);
        total += part;
        left -= part;
        if (pinned.remaining === 0) index++;
      }
      if (movement === 'read' && count < offered) {
        // The kernel also stops short at a page that the destination has lost.
        pins[index].throwIfNextByteIsLost();
        break;
      }
    }
    return total;
  } catch (error) {
    throw withBytesTransferred(error, total);
  }
}
