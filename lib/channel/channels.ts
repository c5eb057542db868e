// The interfaces that files, devices, sockets and adapters of streams share.
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import type { AbortOptions } from '../wait/options.js';

/** Something open that carries bytes. */
export interface Channel {
  /** Whether `close()` has not been called yet. */
  isOpen(): boolean;
  /** Releases the channel. Closing twice is fine. */
  close(): Promise<void>;
}

/** A channel that bytes come from. */
export interface ReadableByteChannel extends Channel {
  /** Reads into `dst` and advances it. Resolves to the count, at least 1 if `dst` has room, or -1 at the end. */
  read(dst: ByteBuffer, options?: AbortOptions): Promise<number>;
}

/** A channel that bytes go to. */
export interface WritableByteChannel extends Channel {
  /** Writes all that remains of `src`, advances it, and resolves to the count. `src` may then be reused. */
  write(src: ByteBuffer, options?: AbortOptions): Promise<number>;
}

/** A channel that carries bytes both ways. */
export interface ByteChannel extends ReadableByteChannel, WritableByteChannel {}
