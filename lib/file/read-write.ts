// A channel's `read`, `readFully` and `write`. `where` is nothing, a position, or an offset and a length in an array.
import { checkCount, checkRange, isBytes, isCount, noOverload } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { stateOf } from '../buffer/nio-buffer.js';
import { PinnedBytes } from '../channel/pinned-bytes.js';
import { rawViewOrigins } from '../memory/storage.js';
import { addon } from '../addon/addon.js';
import { BLOCKING, runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { ChannelState } from './channel-state.js';
import { move, STEP_BYTES, type Movement } from './file-io.js';

export function* moveBytes(
  channel: ChannelState,
  movement: Movement,
  data: unknown,
  where: readonly unknown[],
  run: Run,
  made?: number,
): Steps<number> {
  const writing = movement === 'write';
  let buffers: readonly unknown[] = Array.isArray(data) ? data : [data];
  if (where.length === 2 && buffers === data) {
    const offset = checkRange(where[0], where[1], buffers.length);
    buffers = buffers.slice(offset, offset + (where[1] as number));
  } else if (where.length > 1) {
    throw noOverload(where.length + 1);
  }
  const position = where.length === 1 ? checkCount('position', where[0]) : null;
  channel.checkAccess(writing);
  const pins: PinnedBytes[] = [];
  try {
    for (const buffer of buffers)
      pins.push(writing ? PinnedBytes.source(buffer) : PinnedBytes.destination(buffer));
    const length = pins.reduce((sum, pinned) => sum + pinned.length, 0);
    if (writing && position !== null) checkCount('position', position, Number.MAX_SAFE_INTEGER - length);
    const steps = move(channel.file, movement, pins, position, run, made);
    return yield* channel.use({ relative: position === null }, run, steps);
  } finally {
    for (const pinned of pins) pinned.release();
  }
}

/** Makes the system call if nothing stands in its way, and returns its result. */
function attempt(
  channel: ChannelState,
  writing: boolean,
  where: readonly unknown[],
  bytes: Uint8Array,
  start: number,
  length: number,
): number | undefined {
  const { fd, access } = channel.file;
  if (!channel.isOpen() || !(writing ? access.writable : access.readable)) return undefined;
  if (length === 0 || length > STEP_BYTES || where.length > 1) return undefined;
  let position = null;
  if (where.length === 0) channel.checkPositionFree();
  else if (isCount(where[0], Number.MAX_SAFE_INTEGER - length)) position = where[0];
  else return undefined;
  return addon().readOrWrite(fd, writing, position, bytes, start, length);
}

/**
 * The blocking form. A small call costs less than the pinning and the steps of {@link moveBytes}, so one buffer
 * that cannot fault goes straight to the system call. All else, and all that follows a short count, takes that path.
 */
export function moveSync(
  channel: ChannelState,
  movement: Movement,
  data: unknown,
  where: readonly unknown[],
): number {
  const writing = movement === 'write';
  let made: number | undefined;
  if (data instanceof ByteBuffer) {
    const state = stateOf(data);
    const length = state.remaining();
    if (
      !state.lease.memory?.canFault &&
      (writing || !(state.readOnly || state.filling)) &&
      channel.isOpen()
    ) {
      state.checkOpen();
      made = attempt(channel, writing, where, state.storage.bytes, state.offsetOf(state.position), length);
    }
    if (made === length) {
      state.position += length;
      return length;
    }
  } else if (isBytes(data) && !rawViewOrigins.has(data.buffer)) {
    made = attempt(channel, writing, where, data, 0, data.length);
    if (made === data.length) return made;
  }
  return runSync(moveBytes(channel, movement, data, where, BLOCKING, made));
}
