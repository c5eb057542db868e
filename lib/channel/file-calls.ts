// The calls of a FileChannel that wait, each written once for its promise and its Sync form.
import { ftruncate, ftruncateSync } from 'node:fs';
import { checkBoolean, checkCount, checkRange, noOverload } from '../arguments.js';
import { Loan } from '../buffer/loan.js';
import { checkSynced } from '../mapped/mapping.js';
import { addon } from '../native.js';
import { fsCall, succeeded, type Run, type Steps } from '../steps.js';
import { AFTER_ALL, RELATIVE, RELATIVE_AFTER_ALL, UNORDERED } from './call-order.js';
import type { Descriptor } from './descriptor.js';
import { CURRENT, move, type Movement } from './file-io.js';
import {
  channelEnd,
  copyBetweenFiles,
  copyThroughBuffer,
  Progress,
  type TransferOptions,
} from './transfer.js';

function checkAccess(descriptor: Descriptor, writing: boolean): void {
  descriptor.checkOpen();
  if (writing) descriptor.file.checkWritable();
  else descriptor.file.checkReadable();
}

/** `read`, `readFully` and `write`. `where` is nothing, a position, or an offset and a length in an array. */
export function* moveBytes(
  descriptor: Descriptor,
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
  checkAccess(descriptor, writing);
  const loans: Loan[] = [];
  try {
    let length = 0;
    for (const buffer of buffers) {
      const loan = writing ? Loan.source(buffer) : Loan.destination(buffer);
      loans.push(loan);
      length += loan.length;
    }
    if (writing && position !== CURRENT) checkCount('position', position, Number.MAX_SAFE_INTEGER - length);
    const ordering = position === CURRENT ? RELATIVE : UNORDERED;
    return yield* descriptor.use(ordering, run, move(descriptor.file, movement, loans, position, run, made));
  } finally {
    for (const loan of loans) loan.release();
  }
}

export function force(descriptor: Descriptor, metadata: unknown, run: Run): Steps<void> {
  const withMetadata = checkBoolean('metadata', metadata);
  const { file } = descriptor;
  function* sync(): Steps<void> {
    const result = yield addon().syncFile(file.shared(), withMetadata, run.background);
    checkSynced(result, withMetadata ? 'fsync' : 'fdatasync', file.path);
  }
  return descriptor.use(AFTER_ALL, run, sync());
}

export function truncate(descriptor: Descriptor, size: number, run: Run): Steps<void> {
  descriptor.checkOpen();
  checkCount('size', size);
  const { file } = descriptor;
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
    if (descriptor.seek(CURRENT) > size) descriptor.seek(size);
  }
  return descriptor.use(RELATIVE_AFTER_ALL, run, cut());
}

export function allocate(descriptor: Descriptor, position: number, length: number, run: Run): Steps<void> {
  checkCount('length', length, Number.MAX_SAFE_INTEGER - checkCount('position', position));
  checkAccess(descriptor, true);
  const { file } = descriptor;
  function* reserve(): Steps<void> {
    succeeded(yield addon().reserve(file.fd, position, length, run.background), 'fallocate', file.path);
  }
  return descriptor.use(UNORDERED, run, reserve());
}

/** The other side of a transfer: its descriptor if it is a FileChannel, and the object in any case. */
export interface Peer {
  channel: unknown;
  descriptor: Descriptor | undefined;
}

export function* transferTo(
  source: Descriptor,
  position: number,
  count: number,
  target: Peer,
  options: TransferOptions | undefined,
  run: Run,
): Steps<number> {
  target.descriptor?.checkOpen();
  checkAccess(source, false);
  target.descriptor?.file.checkWritable();
  checkCount('position', position);
  const progress = new Progress(
    Math.min(checkCount('count', count), Number.MAX_SAFE_INTEGER - position),
    options,
  );
  if (target.descriptor === undefined) {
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
  const copy = copyBetweenFiles(source.file, position, target.descriptor.file, CURRENT, progress, run);
  return yield* source.use(UNORDERED, run, target.descriptor.use(RELATIVE, run, progress.track(copy)));
}

export function* transferFrom(
  target: Descriptor,
  source: Peer,
  position: number,
  count: number,
  options: TransferOptions | undefined,
  run: Run,
): Steps<number> {
  const { descriptor } = source;
  target.checkOpen();
  descriptor?.checkOpen();
  target.file.checkWritable();
  checkCount('position', position);
  const progress = new Progress(
    Math.min(checkCount('count', count), Number.MAX_SAFE_INTEGER - position),
    options,
  );
  if (descriptor === undefined) {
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
  descriptor.file.checkReadable();
  function* copy(from: Descriptor): Steps<void> {
    const start = from.seek(CURRENT);
    try {
      yield* copyBetweenFiles(from.file, start, target.file, position, progress, run);
    } finally {
      from.seek(start + progress.done);
    }
  }
  return yield* target.use(UNORDERED, run, descriptor.use(RELATIVE, run, progress.track(copy(descriptor))));
}
