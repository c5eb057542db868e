// Blocking reads and writes. A small one costs less than the pinning and the steps of the general path, so one
// buffer that cannot fault goes straight to the system call; all else, and all that follows, takes that path.
import { isBytes, isCount } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { stateOf } from '../buffer/nio-buffer.js';
import { rawViewOrigins } from '../memory/storage.js';
import { addon } from '../addon/addon.js';
import { BLOCKING, runSync } from '../wait/run.js';
import type { ChannelState } from './channel-state.js';
import { moveBytes } from './file-calls.js';
import { CURRENT, STEP_BYTES, type Movement } from './file-io.js';

/** Makes the system call if nothing stands in its way, and returns its result. */
function attempt(
  channelState: ChannelState,
  writing: boolean,
  where: readonly unknown[],
  bytes: Uint8Array,
  start: number,
  length: number,
): number | undefined {
  const { fd, access } = channelState.file;
  if (!channelState.isOpen() || !(writing ? access.writable : access.readable)) return undefined;
  if (length === 0 || length > STEP_BYTES || where.length > 1) return undefined;
  let position = CURRENT;
  if (where.length === 0) channelState.checkPositionFree();
  else if (isCount(where[0], Number.MAX_SAFE_INTEGER - length)) position = where[0];
  else return undefined;
  return writing
    ? addon().writeNow(fd, position, bytes, start, length)
    : addon().readNow(fd, position, bytes, start, length);
}

export function moveSync(
  channelState: ChannelState,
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
      !state.lease.memory?.canFault() &&
      (writing || !(state.readOnly || state.filling)) &&
      channelState.isOpen()
    ) {
      state.checkOpen();
      made = attempt(
        channelState,
        writing,
        where,
        state.storage.bytes,
        state.offsetOf(state.position),
        length,
      );
    }
    if (made === length) {
      state.position += length;
      return length;
    }
  } else if (isBytes(data) && !rawViewOrigins.has(data.buffer)) {
    made = attempt(channelState, writing, where, data, 0, data.length);
    if (made === data.length) return made;
  }
  return runSync(moveBytes(channelState, movement, data, where, BLOCKING, made));
}
