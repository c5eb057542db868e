// transferTo and transferFrom: in the kernel between two files, through a buffer for any other channel.
import { constants } from 'node:os';
import { illegalArgument } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { PinnedBytes } from '../channel/pinned-bytes.js';
import { closedError, IllegalArgumentError, IOError, systemError, withBytesTransferred } from '../errors.js';
import type { OpenFile } from '../channel/open-file.js';
import type { Outcome } from '../addon/handles.js';
import { addon } from '../addon/addon.js';
import { progressOf } from '../search/progress.js';
import type { Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { throwIfAborted, type AbortOptions } from '../wait/options.js';
import { CURRENT, move, type Movement } from './file-io.js';

/** Options of `transferTo` and `transferFrom`. */
export interface TransferOptions extends AbortOptions {
  /** Called after each step with the bytes moved so far, and the number expected. What it throws ends the call. */
  onProgress?: ((transferred: number, total: number) => void) | undefined;
}

const KERNEL_STEP_BYTES = 32 << 20;
const BUFFER_BYTES = 1 << 20;
// A multiple of every disk's block size.
const DIRECT_READ_BYTES = 1 << 16;

const { EXDEV, EINVAL, ENOSYS, EOPNOTSUPP, EBADF, EPERM, ETXTBSY, EOVERFLOW } = constants.errno;
// How kernels, file systems and sandboxes say that this way of copying is not for these two files.
const REFUSALS = new Set(
  [EXDEV, EINVAL, ENOSYS, EOPNOTSUPP, EBADF, EPERM, ETXTBSY, EOVERFLOW].map((errno) => -errno),
);

/** One end of a buffered transfer: reads into the buffer, or writes from it, `done` bytes into the transfer. */
export type End = (buffer: ByteBuffer, done: number) => Steps<number>;

/** How far a transfer has got. */
export class Progress {
  done = 0;
  /** The number of bytes to move at most. */
  total: number;
  readonly #onProgress: TransferOptions['onProgress'];

  constructor(count: number, options: TransferOptions | undefined) {
    this.#onProgress = progressOf(options);
    this.total = count;
  }

  get remaining(): number {
    return this.total - this.done;
  }

  /** Leaves out what `source` does not have from `position` on. */
  limitTo(source: OpenFile, position: number): void {
    const size = source.size();
    // Devices and the files of /proc have contents but no size.
    if (size > 0) this.total = Math.min(this.total, Math.max(size - position, 0));
  }

  add(count: number): void {
    this.done += count;
    this.#onProgress?.call(undefined, this.done, this.total);
  }

  /** Runs a transfer, and returns how far it got or puts that on its error. */
  *track(steps: Steps<void>): Steps<number> {
    try {
      yield* steps;
      return this.done;
    } catch (error) {
      throw withBytesTransferred(error, this.done);
    }
  }
}

/** The end of a transfer that is a channel of unknown kind. */
export function channelEnd(channel: unknown, call: 'read' | 'write', run: Run): End {
  const name = run.background ? call : `${call}Sync`;
  const method: unknown =
    typeof channel === 'object' && channel !== null ? Reflect.get(channel, name) : undefined;
  // Node's streams and file handles have methods of these names too, with other meanings.
  if (typeof method !== 'function' || typeof Reflect.get(channel as object, 'isOpen') !== 'function') {
    throw illegalArgument(
      call === 'read' ? 'source' : 'target',
      `a channel, with isOpen() and ${name}()`,
      channel,
    );
  }
  if (!(channel as { isOpen(): boolean }).isOpen()) throw closedError();
  return function* (buffer) {
    if (!run.background) return Reflect.apply(method, channel, [buffer]) as number;
    return yield Promise.resolve(Reflect.apply(method, channel, [buffer, { signal: run.signal }]) as Outcome);
  };
}

function fileEnd(file: OpenFile, movement: Movement, position: number, run: Run): End {
  return function* (buffer, done) {
    const pinned = movement === 'write' ? PinnedBytes.source(buffer) : PinnedBytes.destination(buffer);
    try {
      return yield* move(file, movement, [pinned], position === CURRENT ? CURRENT : position + done, run);
    } finally {
      pinned.release();
    }
  };
}

/** Moves what remains of a transfer through one buffer. `source` is the file that `read` reads, if any. */
export function* copyThroughBuffer(
  read: End,
  write: End,
  progress: Progress,
  run: Run,
  source?: OpenFile,
): Steps<void> {
  // Direct I/O reads whole blocks, even where the transfer or the file ends within one.
  const unit = source?.access.direct === true ? DIRECT_READ_BYTES : 1;
  const nextLength = (): number => Math.min(Math.ceil(progress.remaining / unit) * unit, BUFFER_BYTES);
  const buffer = ByteBuffer.allocate(nextLength());
  while (progress.remaining > 0) {
    throwIfAborted(run.signal);
    try {
      yield* read(buffer.clear().limit(nextLength()), progress.done);
    } finally {
      // Also after a failed read, since the source will not give those bytes again.
      yield* drain(buffer.flip().limit(Math.min(buffer.limit(), progress.remaining)), write, progress);
    }
    if (buffer.limit() === 0) return;
  }
}

function* drain(buffer: ByteBuffer, write: End, progress: Progress): Steps<void> {
  if (!buffer.hasRemaining()) return;
  try {
    while (buffer.hasRemaining()) {
      const before = buffer.position();
      yield* write(buffer, progress.done + before);
      if (buffer.position() === before) throw new IOError('The target of a transfer took none of a write');
    }
  } catch (error) {
    progress.done += buffer.position();
    throw error;
  }
  progress.add(buffer.position());
}

function refuseSelfOverwrite(
  source: OpenFile,
  from: number,
  target: OpenFile,
  to: number,
  progress: Progress,
): void {
  if (source.status().ino !== target.status().ino || source.status().dev !== target.status().dev) return;
  if (!source.status().isFile()) return;
  progress.total = Math.min(progress.total, Math.max(source.size() - from, 0));
  const start = to === CURRENT ? addon().seek(target.fd, CURRENT) : to;
  if (target.access.append !== true && start > from && start < from + progress.total) {
    throw new IllegalArgumentError(
      `Copying ${progress.total} bytes of ${source.name} from ${from} to ${start} would overwrite them before they are read`,
    );
  }
}

/** Copies between two files, by the best way that the kernel allows. `to` may be {@link CURRENT}. */
export function* copyBetweenFiles(
  source: OpenFile,
  from: number,
  target: OpenFile,
  to: number,
  progress: Progress,
  run: Run,
): Steps<void> {
  progress.limitTo(source, from);
  refuseSelfOverwrite(source, from, target, to, progress);
  const { background } = run;
  for (const syscall of to === CURRENT ? ['copy_file_range', 'sendfile'] : ['copy_file_range']) {
    while (progress.remaining > 0) {
      throwIfAborted(run.signal);
      const { done } = progress;
      const step = Math.min(progress.remaining, KERNEL_STEP_BYTES);
      const count = yield syscall === 'sendfile'
        ? addon().sendFile(source.fd, from + done, target.fd, step, background)
        : addon().copyFileRange(
            source.fd,
            from + done,
            target.fd,
            to === CURRENT ? to : to + done,
            step,
            background,
          );
      // Some kernels answer 0 for a file that they cannot copy, so only a read can confirm the end.
      if (count === 0 || REFUSALS.has(count)) break;
      if (count < 0) throw systemError(count, syscall, target.path, `copying from ${source.name}`);
      progress.add(count);
    }
  }
  yield* copyThroughBuffer(
    fileEnd(source, 'read', from, run),
    fileEnd(target, 'write', to, run),
    progress,
    run,
    source,
  );
}
