// transferTo and transferFrom: in the kernel between two files, through a buffer for any other channel.
import { constants } from 'node:os';
import { checkCount, illegalArgument } from '../arguments.js';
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
import { ChannelState } from './channel-state.js';
import { move, type Movement, type Position } from './file-io.js';
import { moveBytes } from './read-write.js';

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
type End = (buffer: ByteBuffer, done: number) => Steps<number>;

/** The end of a transfer that is a channel of unknown kind. */
function channelEnd(channel: unknown, call: 'read' | 'write', run: Run): End {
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

function fileEnd(file: OpenFile, movement: Movement, position: Position, run: Run): End {
  return function* (buffer, done) {
    const pinned = movement === 'write' ? PinnedBytes.source(buffer) : PinnedBytes.destination(buffer);
    try {
      return yield* move(file, movement, [pinned], position === null ? null : position + done, run);
    } finally {
      pinned.release();
    }
  };
}

/** One transfer. Its other side is the state of a FileChannel, or any other channel as the caller gave it. */
export class Transfer {
  #done = 0;
  /** The number of bytes to move at most. */
  #total = 0;
  readonly #onProgress: TransferOptions['onProgress'];
  readonly #run: Run;

  constructor(options: TransferOptions | undefined, run: Run) {
    this.#onProgress = progressOf(options);
    this.#run = run;
  }

  *to(source: ChannelState, position: number, count: number, target: unknown): Steps<number> {
    const run = this.#run;
    const other = target instanceof ChannelState ? target : undefined;
    other?.checkOpen();
    source.checkAccess(false);
    other?.file.checkWritable();
    this.#setRange(position, count);
    if (other !== undefined) {
      const copy = this.#counted(this.#betweenFiles(source.file, position, other.file, null));
      return yield* source.use({}, run, other.use({ relative: true }, run, copy));
    }
    const write = channelEnd(target, 'write', run);
    // Each read is a call of its own, so that close() never waits for a target that has stalled.
    const read: End = (buffer, done) => moveBytes(source, 'read', buffer, [position + done], run);
    this.#limitTo(source.file, position);
    return yield* this.#counted(this.#throughBuffer(read, write, source.file));
  }

  *from(target: ChannelState, source: unknown, position: number, count: number): Steps<number> {
    const run = this.#run;
    const other = source instanceof ChannelState ? source : undefined;
    target.checkOpen();
    other?.checkOpen();
    target.file.checkWritable();
    this.#setRange(position, count);
    if (other !== undefined) {
      if (position > target.file.size()) return 0;
      other.file.checkReadable();
      const copy = this.#counted(this.#fromOffset(other.file, target.file, position));
      return yield* target.use({}, run, other.use({ relative: true }, run, copy));
    }
    const read = channelEnd(source, 'read', run);
    if (position > target.file.size()) return 0;
    // What has been taken from the source is written even after an abort, or it would be lost.
    const unabortable = { background: run.background };
    const write: End = (buffer, done) => moveBytes(target, 'write', buffer, [position + done], unabortable);
    return yield* this.#counted(this.#throughBuffer(read, write));
  }

  get #remaining(): number {
    return this.#total - this.#done;
  }

  #setRange(position: number, count: number): void {
    const most = Number.MAX_SAFE_INTEGER - checkCount('position', position);
    this.#total = Math.min(checkCount('count', count), most);
  }

  /** Leaves out what `source` does not have from `position` on. */
  #limitTo(source: OpenFile, position: number, isSized = false): void {
    const size = source.size();
    // Devices and the files of /proc have contents but no size.
    if (size > 0 || isSized) this.#total = Math.min(this.#total, Math.max(size - position, 0));
  }

  #add(count: number): void {
    this.#done += count;
    this.#onProgress?.call(undefined, this.#done, this.#total);
  }

  /** Runs the copying, and returns how far it got or puts that on its error. */
  *#counted(steps: Steps<void>): Steps<number> {
    try {
      yield* steps;
      return this.#done;
    } catch (error) {
      throw withBytesTransferred(error, this.#done);
    }
  }

  /** Copies from the file offset of `source`, and advances that. */
  *#fromOffset(source: OpenFile, target: OpenFile, to: number): Steps<void> {
    const from = source.tell();
    try {
      yield* this.#betweenFiles(source, from, target, to);
    } finally {
      source.seek(from + this.#done);
    }
  }

  /** Copies by the best way that the kernel allows. */
  *#betweenFiles(source: OpenFile, from: number, target: OpenFile, to: Position): Steps<void> {
    const run = this.#run;
    const [read, written] = [source.status(), target.status()];
    const isOneFile = read.isFile() && read.ino === written.ino && read.dev === written.dev;
    this.#limitTo(source, from, isOneFile);
    const start = isOneFile && target.access.append !== true ? (to ?? target.tell()) : from;
    if (start > from && start < from + this.#total) {
      throw new IllegalArgumentError(
        `Copying ${this.#total} bytes of ${source.name} from ${from} to ${start} would overwrite them before they are read`,
      );
    }
    for (const syscall of to === null ? ['copy_file_range', 'sendfile'] : ['copy_file_range']) {
      while (this.#remaining > 0) {
        throwIfAborted(run.signal);
        const step = Math.min(this.#remaining, KERNEL_STEP_BYTES);
        const [next, at] = [from + this.#done, to === null ? null : to + this.#done];
        const count = yield syscall === 'sendfile'
          ? addon().sendFile(source.fd, next, target.fd, step, run.background)
          : addon().copyFileRange(source.fd, next, target.fd, at, step, run.background);
        // Some kernels answer 0 for a file that they cannot copy, so only a read can confirm the end.
        if (count === 0 || REFUSALS.has(count)) break;
        if (count < 0) throw systemError(count, syscall, target.path, `copying from ${source.name}`);
        this.#add(count);
      }
    }
    yield* this.#throughBuffer(fileEnd(source, 'read', from, run), fileEnd(target, 'write', to, run), source);
  }

  /** Moves what remains through one buffer. `source` is the file that `read` reads, if any. */
  *#throughBuffer(read: End, write: End, source?: OpenFile): Steps<void> {
    // Direct I/O reads whole blocks, even where the transfer or the file ends within one.
    const unit = source?.access.direct === true ? DIRECT_READ_BYTES : 1;
    const nextLength = (): number => Math.min(Math.ceil(this.#remaining / unit) * unit, BUFFER_BYTES);
    const buffer = ByteBuffer.allocate(nextLength());
    while (this.#remaining > 0) {
      throwIfAborted(this.#run.signal);
      try {
        yield* read(buffer.clear().limit(nextLength()), this.#done);
      } finally {
        // What a failed read has got is written too, since the source will not give those bytes again.
        yield* this.#drain(buffer.flip().limit(Math.min(buffer.limit(), this.#remaining)), write);
      }
      if (buffer.limit() === 0) return;
    }
  }

  *#drain(buffer: ByteBuffer, write: End): Steps<void> {
    if (!buffer.hasRemaining()) return;
    try {
      while (buffer.hasRemaining()) {
        const before = buffer.position();
        yield* write(buffer, this.#done + before);
        if (buffer.position() === before) throw new IOError('The target of a transfer took none of a write');
      }
    } catch (error) {
      this.#done += buffer.position();
      throw error;
    }
    this.#add(buffer.position());
  }
}
