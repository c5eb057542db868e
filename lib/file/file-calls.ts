// The calls of a FileChannel that wait, each written once for its promise and its Sync form.
import { ftruncate, ftruncateSync } from 'node:fs';
import { checkBoolean, checkCount, checkRange, noOverload } from '../arguments.js';
import { growthError } from '../channel/open-file.js';
import { PinnedBytes } from '../channel/pinned-bytes.js';
import { checkSynced } from '../mapped/mapping.js';
import { addon } from '../addon/addon.js';
import { fsCall, succeeded, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { AFTER_ALL, RELATIVE, RELATIVE_AFTER_ALL, UNORDERED } from './call-order.js';
import type { ChannelState } from './channel-state.js';
import { CURRENT, move, type Movement } from './file-io.js';
import {
  channelEnd,
  copyBetweenFiles,
  copyThroughBuffer,
  Progress,
  type TransferOptions,
} from './transfer.js';

function checkAccess(state: ChannelState, writing: boolean): void {
  state.checkOpen();
  if (writing) state.file.checkWritable();
  else state.file.checkReadable();
}

/** `read`, `readFully` and `write`. `where` is nothing, a position, or an offset and a length in an array. */
export function* moveBytes(
  state: ChannelState,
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
  const position = where.length === 1 ? checkCount('position', where[0]) : CURRENT;
  checkAccess(state, writing);
  const pins: PinnedBytes[] = [];
  try {
    let length = 0;
    for (const buffer of buffers) {
      const pinned = writing ? PinnedBytes.source(buffer) : PinnedBytes.destination(buffer);
      pins.push(pinned);
      length += pinned.length;
    }
    if (writing && position !== CURRENT) checkCount('position', position, Number.MAX_SAFE_INTEGER - length);
    const ordering = position === CURRENT ? RELATIVE : UNORDERED;
    return yield* state.use(ordering, run, move(state.file, movement, pins, position, run, made));
  } finally {
    for (const pinned of pins) pinned.release();
  }
}

export function force(state: ChannelState, metadata: unknown, run: Run): Steps<void> {
  const withMetadata = checkBoolean('metadata', metadata);
  const { file } = state;
  function* sync(): Steps<void> {
    const result = yield addon().syncFile(file.handle(), withMetadata, run.background);
    checkSynced(result, withMetadata ? 'fsync' : 'fdatasync', file.path);
  }
  return state.use(AFTER_ALL, run, sync());
}

export function truncate(state: ChannelState, wanted: number, run: Run): Steps<void> {
  state.checkOpen();
  const size = checkCount('size', wanted);
  const { file } = state;
  file.checkWritable();
  function* cut(): Steps<void> {
    if (size < file.size()) {
      const result = yield fsCall(
        run,
        () => {
          ftruncateSync(file.fd, size);
        },
        (done) => {
          ftruncate(file.fd, size, done);
        },
      );
      succeeded(result, 'ftruncate', file.path);
    }
    if (state.seek(CURRENT) > size) state.seek(size);
  }
  return state.use(RELATIVE_AFTER_ALL, run, cut());
}

export function allocate(state: ChannelState, position: number, length: number, run: Run): Steps<void> {
  checkCount('length', length, Number.MAX_SAFE_INTEGER - checkCount('position', position));
  checkAccess(state, true);
  const { file } = state;
  function* reserve(): Steps<void> {
    const result = yield addon().reserve(file.fd, position, length, run.background);
    if (result < 0) throw growthError(result, file.path, `reserving ${length} bytes at ${position}`);
  }
  return state.use(UNORDERED, run, reserve());
}

/** The other side of a transfer: its state if it is a FileChannel, and the object in any case. */
export interface Peer {
  channel: unknown;
  state: ChannelState | undefined;
}

export function* transferTo(
  source: ChannelState,
  position: number,
  count: number,
  target: Peer,
  options: TransferOptions | undefined,
  run: Run,
): Steps<number> {
  target.state?.checkOpen();
  checkAccess(source, false);
  target.state?.file.checkWritable();
  checkCount('position', position);
  const progress = new Progress(
    Math.min(checkCount('count', count), Number.MAX_SAFE_INTEGER - position),
    options,
  );
  if (target.state === undefined) {
    // Each read is a call of its own, so that close() never waits for a target that has stalled.
    const write = channelEnd(target.channel, 'write', run);
    progress.limitTo(source.file, position);
    return yield* progress.track(
      copyThroughBuffer(
        (buffer, done) => moveBytes(source, 'read', buffer, [position + done], run),
        write,
        progress,
        run,
        source.file,
      ),
    );
  }
  const copy = copyBetweenFiles(source.file, position, target.state.file, CURRENT, progress, run);
  return yield* source.use(UNORDERED, run, target.state.use(RELATIVE, run, progress.track(copy)));
}

export function* transferFrom(
  target: ChannelState,
  source: Peer,
  position: number,
  count: number,
  options: TransferOptions | undefined,
  run: Run,
): Steps<number> {
  const { state } = source;
  target.checkOpen();
  state?.checkOpen();
  target.file.checkWritable();
  checkCount('position', position);
  const progress = new Progress(
    Math.min(checkCount('count', count), Number.MAX_SAFE_INTEGER - position),
    options,
  );
  if (state === undefined) {
    const read = channelEnd(source.channel, 'read', run);
    if (position > target.file.size()) return 0;
    // What has been taken from the source is written even after an abort, or it would be lost.
    const unabortable = { background: run.background };
    return yield* progress.track(
      copyThroughBuffer(
        read,
        (buffer, done) => moveBytes(target, 'write', buffer, [position + done], unabortable),
        progress,
        run,
      ),
    );
  }
  if (position > target.file.size()) return 0;
  state.file.checkReadable();
  function* copy(from: ChannelState): Steps<void> {
    const start = from.seek(CURRENT);
    try {
      yield* copyBetweenFiles(from.file, start, target.file, position, progress, run);
    } finally {
      from.seek(start + progress.done);
    }
  }
  return yield* target.use(UNORDERED, run, state.use(RELATIVE, run, progress.track(copy(state))));
}
