import { inspect } from 'node:util';
import { checkBoolean, checkCount, noOverload, type Path } from '../arguments.js';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import type { Bytes } from '../channel/pinned-bytes.js';
import { UnsupportedOperationError } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import type { MapMode } from '../mapped/map-mode.js';
import { mapWindow, type MapOptions } from '../mapped/map-window.js';
import type { MappedByteBuffer } from '../mapped/mapped-byte-buffer.js';
import { checkSynced } from '../mapped/mapping.js';
import { descriptorOf, pathOfDescriptor } from '../channel/descriptor.js';
import { growthError, OpenFile } from '../channel/open-file.js';
import { addon } from '../addon/addon.js';
import { abortableRun, BLOCKING, runAsync, runSync, succeeded, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { splitOptions, type AbortOptions } from '../wait/options.js';
import type { ByteChannel, ReadableByteChannel, WritableByteChannel } from '../channel/channels.js';
import { ChannelState } from './channel-state.js';
import type { Movement } from './file-io.js';
import { FileLock, lockRangeOf, type LockArguments } from './file-lock.js';
import { moveBytes, moveSync } from './read-write.js';
import { accessOf, checkSeekable, openFile, type FileOpenOptions } from '../channel/open.js';
import { Transfer, type TransferOptions } from './transfer.js';

const OPEN_OPTIONS = ['mode', 'direct', 'sync'];

const dropped = new FinalizationRegistry<ChannelState>((state) => {
  // Nobody is left to hear of a failure.
  state.close().catch(() => undefined);
});

/**
 * An open file with a position: reads, writes, transfers, locks and mappings.
 * Calls that use the position run in the order in which they were made; calls that are given one run side by
 * side. A buffer belongs to a call until it settles. A failed system call is an `IOError`, which for a read,
 * write or transfer says in `bytesTransferred` how far it got.
 */
export class FileChannel implements ByteChannel {
  readonly #state: ChannelState;

  private constructor(state: ChannelState) {
    if (!(state instanceof ChannelState))
      throw new UnsupportedOperationError('Use FileChannel.open, not new');
    this.#state = state;
    dropped.register(this, state);
  }

  /**
   * Opens a file, or a device that has positions.
   * @param flags Node's, or `'rw'`: read and write, create if missing, never truncate.
   * @throws IOError, with `EISDIR` for a directory and `ESPIPE` for a FIFO or a terminal.
   */
  static open(
    path: Path,
    flags: string | number = 'r',
    options?: FileOpenOptions & AbortOptions,
  ): Promise<FileChannel> {
    return runAsync(() => FileChannel.#open(path, flags, options, abortableRun(options, ...OPEN_OPTIONS)));
  }

  /** {@link open}, blocking. */
  static openSync(path: Path, flags: string | number = 'r', options?: FileOpenOptions): FileChannel {
    warnOfUnknownOptions(options, OPEN_OPTIONS);
    return runSync(FileChannel.#open(path, flags, options, BLOCKING));
  }

  static *#open(
    path: Path,
    flags: unknown,
    options: FileOpenOptions | undefined,
    run: Run,
  ): Steps<FileChannel> {
    const file = yield* openFile(path, flags, options, run);
    return new FileChannel(new ChannelState(file));
  }

  /** A channel on a descriptor or a `FileHandle`, sharing its position. Closing either leaves the other open. */
  static from(
    fdOrFileHandle:
      | number
      | {
          /** The descriptor, as a `FileHandle` has it. */
          readonly fd: number;
        },
  ): FileChannel {
    const fd = descriptorOf(fdOrFileHandle);
    const path = pathOfDescriptor(fd);
    const access = accessOf(succeeded(addon().fileFlags(fd), 'fcntl', path));
    const borrowed = new OpenFile(fd, path, access);
    checkSeekable(borrowed);
    // Through a duplicate, since the owner could close the number and the system give it to another file.
    return new FileChannel(new ChannelState(borrowed.duplicate(), fd));
  }

  /** The descriptor, or -1 once the channel is closed. */
  get fd(): number {
    return this.isOpen() ? this.#state.fd : -1;
  }

  /** Whether `close()` has not been called yet. */
  isOpen(): boolean {
    return this.#state.isOpen();
  }

  /** The size of the file or block device now. */
  size(): number {
    this.#state.checkOpen();
    return this.#state.file.size();
  }

  /** Where the next relative call works. A channel that only appends reports the size. */
  position(): number;
  /** Sets the position for the calls made from now on. It may lie past the end. */
  position(position: number): this;
  position(position?: number): number | this {
    if (arguments.length === 0) return this.#state.position();
    this.#state.checkOpen();
    this.#state.setPosition(checkCount('position', position));
    return this;
  }

  /** Reads into `dst`, or several in turn, and advances. Resolves to the count, or -1 at the end. */
  read(dst: Bytes | readonly Bytes[], options?: AbortOptions): Promise<number>;
  /** Reads from `position`. The channel's own position stays. */
  read(dst: Bytes | readonly Bytes[], position: number, options?: AbortOptions): Promise<number>;
  /** Reads into `length` of the buffers, from the one at `offset`. */
  read(dsts: readonly Bytes[], offset: number, length: number, options?: AbortOptions): Promise<number>;
  read(dst: unknown, ...rest: unknown[]): Promise<number> {
    return this.#move('read', dst, rest);
  }

  /** {@link read}, blocking. */
  readSync(dst: Bytes | readonly Bytes[], position?: number): number;
  /** {@link read} into `length` of the buffers, from the one at `offset`, blocking. */
  readSync(dsts: readonly Bytes[], offset: number, length: number): number;
  readSync(dst: unknown, ...where: unknown[]): number {
    return moveSync(this.#state, 'read', dst, where);
  }

  /**
   * Reads until `dst` is full, and advances.
   * @throws EOFError if the file ends first; `dst` then holds what there was.
   */
  readFully(dst: Bytes | readonly Bytes[], options?: AbortOptions): Promise<number>;
  /** Reads from `position` until `dst` is full. The channel's own position stays. */
  readFully(dst: Bytes | readonly Bytes[], position: number, options?: AbortOptions): Promise<number>;
  readFully(dst: unknown, ...rest: unknown[]): Promise<number> {
    return this.#move('readFully', dst, rest);
  }

  /** {@link readFully}, blocking. */
  readFullySync(dst: Bytes | readonly Bytes[], position?: number): number;
  readFullySync(dst: unknown, ...where: unknown[]): number {
    return moveSync(this.#state, 'readFully', dst, where);
  }

  /** Writes all of `src`, or of several in turn, and advances. The file grows as needed. */
  write(src: Bytes | readonly Bytes[], options?: AbortOptions): Promise<number>;
  /** Writes at `position`, or in append mode at the end. The channel's own position stays. */
  write(src: Bytes | readonly Bytes[], position: number, options?: AbortOptions): Promise<number>;
  /** Writes `length` of the buffers, from the one at `offset`. */
  write(srcs: readonly Bytes[], offset: number, length: number, options?: AbortOptions): Promise<number>;
  write(src: unknown, ...rest: unknown[]): Promise<number> {
    return this.#move('write', src, rest);
  }

  /** {@link write}, blocking. */
  writeSync(src: Bytes | readonly Bytes[], position?: number): number;
  /** {@link write} of `length` of the buffers, from the one at `offset`, blocking. */
  writeSync(srcs: readonly Bytes[], offset: number, length: number): number;
  writeSync(src: unknown, ...where: unknown[]): number {
    return moveSync(this.#state, 'write', src, where);
  }

  /**
   * Writes `count` bytes from `position`, or as many as the file has, to any channel, and resolves to their
   * number. This channel's position stays. Between two files the kernel does the copying.
   */
  transferTo(
    position: number,
    count: number,
    target: WritableByteChannel,
    options?: TransferOptions,
  ): Promise<number> {
    return runAsync(() => {
      const transfer = new Transfer(options, abortableRun(options, 'onProgress'));
      return transfer.to(this.#state, position, count, FileChannel.#peer(target));
    });
  }

  /** {@link transferTo}, blocking, to a channel that has `writeSync`. */
  transferToSync(
    position: number,
    count: number,
    target: WritableByteChannel & {
      /** Writes bytes from `src`, blocking, and returns their number. */
      writeSync(src: ByteBuffer): number;
    },
    options?: Pick<TransferOptions, 'onProgress'>,
  ): number {
    const transfer = new Transfer(warnOfUnknownOptions(options, ['onProgress']), BLOCKING);
    return runSync(transfer.to(this.#state, position, count, FileChannel.#peer(target)));
  }

  /**
   * Reads `count` bytes from any channel, or until it ends, into this file at `position`, and resolves to
   * their number. This channel's position stays. At the size it appends; past the size it moves nothing.
   */
  transferFrom(
    source: ReadableByteChannel,
    position: number,
    count: number,
    options?: TransferOptions,
  ): Promise<number> {
    return runAsync(() => {
      const transfer = new Transfer(options, abortableRun(options, 'onProgress'));
      return transfer.from(this.#state, FileChannel.#peer(source), position, count);
    });
  }

  /** {@link transferFrom}, blocking, from a channel that has `readSync`. */
  transferFromSync(
    source: ReadableByteChannel & {
      /** Reads into `dst`, blocking, and returns the count, or -1 at the end. */
      readSync(dst: ByteBuffer): number;
    },
    position: number,
    count: number,
    options?: Pick<TransferOptions, 'onProgress'>,
  ): number {
    const transfer = new Transfer(warnOfUnknownOptions(options, ['onProgress']), BLOCKING);
    return runSync(transfer.from(this.#state, FileChannel.#peer(source), position, count));
  }

  /** Cuts the file to `size` if it is longer, after all earlier calls, and pulls the position back to `size`. */
  async truncate(size: number, options?: AbortOptions): Promise<this> {
    await runAsync(() => this.#truncate(size, abortableRun(options)));
    return this;
  }

  /** {@link truncate}, blocking. */
  truncateSync(size: number): this {
    runSync(this.#truncate(size, BLOCKING));
    return this;
  }

  /** Reserves the disk blocks of a range, and grows the file to cover it. A failure leaves the size as it was. */
  allocate(position: number, length: number, options?: AbortOptions): Promise<void> {
    return runAsync(() => this.#allocate(position, length, abortableRun(options)));
  }

  /** {@link allocate}, blocking. */
  allocateSync(position: number, length: number): void {
    runSync(this.#allocate(position, length, BLOCKING));
  }

  /**
   * Writes the file to the disk, after all earlier calls. Once it has failed, it always fails, and so does
   * `force` on the channel's mappings.
   * @param metadata Whether times and permissions go too (`fsync`), or only what reading needs (`fdatasync`).
   */
  force(metadata?: boolean, options?: AbortOptions): Promise<void>;
  /** {@link force} with the metadata. */
  force(options: AbortOptions): Promise<void>;
  force(...args: unknown[]): Promise<void> {
    return runAsync(() => {
      const [[metadata = true, ...extra], options] = splitOptions(args, 1);
      if (extra.length > 0) throw noOverload(args.length);
      return this.#force(metadata, abortableRun(options));
    });
  }

  /** {@link force}, blocking. It does not wait for unfinished calls. */
  forceSync(metadata = true): void {
    runSync(this.#force(metadata, BLOCKING));
  }

  /**
   * Maps `size` bytes, up to 2^31 − 1, from any position. Past the end a writable mapping grows the file and
   * reserves its blocks. `READ_WRITE` and `PRIVATE` need a channel that reads and writes.
   * @throws IOError for a read-only range past the end, a full disk, or a refusal by `mmap`.
   */
  map(mode: MapMode, position: number, size: number, options?: MapOptions): MappedByteBuffer {
    this.#state.checkOpen();
    return mapWindow(this.#state.file, mode, position, size, options);
  }

  /**
   * Waits for a lock that excludes other channels, and the `fcntl` locks of other programs. A shared lock
   * needs a channel that reads, an exclusive one a channel that writes.
   * @throws OverlappingFileLockError if this channel holds or waits for part of the range.
   */
  lock(...range: LockArguments | [...LockArguments, options: AbortOptions | undefined]): Promise<FileLock> {
    return runAsync(() => {
      const [positional, options] = splitOptions(range, 3);
      return this.#lock(positional, abortableRun(options));
    });
  }

  /** {@link lock}, blocking. It refuses to wait for a lock of this thread, which would never end. */
  lockSync(...range: LockArguments): FileLock {
    return runSync(this.#lock(range, BLOCKING));
  }

  /** {@link lock} without waiting: `null` if another holder is in the way. */
  tryLock(...range: LockArguments): FileLock | null {
    this.#state.checkOpen();
    const { file, locks } = this.#state;
    const wanted = lockRangeOf(file, range);
    return locks.tryAcquire(wanted) ? new FileLock(this, locks, wanted) : null;
  }

  /** Refuses new calls, waits for those under way, and releases the locks. Mappings stay valid. */
  close(): Promise<void> {
    return this.#state.close();
  }

  /** {@link close}, blocking. If calls are under way, the descriptor is closed after them. */
  closeSync(): void {
    this.#state.closeSync();
  }

  /** The same as {@link closeSync}. */
  [Symbol.dispose](): void {
    this.closeSync();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  [inspect.custom](): string {
    return `FileChannel[${this.#state.file.name} ${this.isOpen() ? `fd=${this.fd}` : 'closed'}]`;
  }

  static #peer(channel: unknown): unknown {
    return channel instanceof FileChannel ? channel.#state : channel;
  }

  #move(movement: Movement, data: unknown, rest: unknown[]): Promise<number> {
    return runAsync(() => {
      const [where, options] = splitOptions(rest, typeof rest[1] === 'number' ? 2 : 1);
      return moveBytes(this.#state, movement, data, where, abortableRun(options));
    });
  }

  #force(metadata: unknown, run: Run): Steps<void> {
    const withMetadata = checkBoolean('metadata', metadata);
    const { file } = this.#state;
    function* sync(): Steps<void> {
      const result = yield addon().syncFile(file.handle(), withMetadata, run.background);
      checkSynced(result, withMetadata ? 'fsync' : 'fdatasync', file.path);
    }
    return this.#state.use({ afterAll: true }, run, sync());
  }

  #truncate(wanted: number, run: Run): Steps<void> {
    this.#state.checkOpen();
    const size = checkCount('size', wanted);
    const { file } = this.#state;
    file.checkWritable();
    function* cut(): Steps<void> {
      if (size < file.size())
        succeeded(yield addon().truncate(file.handle(), size, run.background), 'ftruncate', file.path);
      if (file.tell() > size) file.seek(size);
    }
    return this.#state.use({ relative: true, afterAll: true }, run, cut());
  }

  #allocate(position: number, length: number, run: Run): Steps<void> {
    checkCount('length', length, Number.MAX_SAFE_INTEGER - checkCount('position', position));
    this.#state.checkAccess(true);
    const { file } = this.#state;
    function* reserve(): Steps<void> {
      const result = yield addon().reserve(file.handle(), position, length, run.background);
      if (result < 0) throw growthError(result, file.path, `reserving ${length} bytes at ${position}`);
    }
    return this.#state.use({}, run, reserve());
  }

  *#lock(args: readonly unknown[], run: Run): Steps<FileLock> {
    this.#state.checkOpen();
    const { file, locks } = this.#state;
    const range = lockRangeOf(file, args);
    yield* locks.acquire(range, run);
    return new FileLock(this, locks, range);
  }
}
