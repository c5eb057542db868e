import { copyBytes } from '../buffer/copy.js';
import { withBytesTransferred } from '../errors.js';
import { bytesTransferredBy } from './errors.js';
import { FilterOutputStream } from './filter-streams.js';
import type { OutputStream } from './output-stream.js';
import { checkBufferSize, DEFAULT_BUFFER_SIZE, UNALLOCATED } from './read-ahead.js';

/** Gathers small writes. A write at least as large as the buffer goes straight through. */
export class BufferedOutputStream extends FilterOutputStream {
  readonly #size: number;
  #buffer = UNALLOCATED;
  #count = 0;

  constructor(output: OutputStream, size = DEFAULT_BUFFER_SIZE) {
    super(output);
    this.#size = checkBufferSize(size);
  }

  /** After a failure it can be called again: what the stream below took is not written twice. */
  override flush(): void {
    this.#drain();
    super.flush();
  }

  /** @internal */
  protected override releaseOutput(): void {
    this.#buffer = UNALLOCATED;
    this.#count = 0;
    super.releaseOutput();
  }

  /** @internal */
  protected override builtInWriteByte(byte: number): void {
    if (this.#count === this.#buffer.length) this.#makeRoom(1);
    this.#buffer[this.#count++] = byte;
  }

  /** @internal */
  protected override builtInWriteBytes(bytes: Uint8Array, offset: number, length: number): void {
    if (length >= this.#size || length > this.#buffer.length - this.#count) this.#makeRoom(length);
    if (length >= this.#size) {
      this.out.write(bytes, offset, length);
    } else {
      copyBytes(bytes, offset, this.#buffer, this.#count, length);
      this.#count += length;
    }
  }

  #makeRoom(length: number): void {
    this.openOutput();
    try {
      this.#drain();
    } catch (error) {
      throw withBytesTransferred(error, 0);
    }
    if (this.#buffer === UNALLOCATED && (length < this.#size || length === 1)) {
      this.#buffer = Buffer.alloc(this.#size);
    }
  }

  #drain(): void {
    if (this.#count === 0) return;
    try {
      this.out.write(this.#buffer, 0, this.#count);
      this.#count = 0;
    } catch (error) {
      const taken = Math.min(bytesTransferredBy(error), this.#count);
      this.#buffer.copyWithin(0, taken, this.#count);
      this.#count -= taken;
      throw error;
    }
  }
}
