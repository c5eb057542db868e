import { checkCount } from '../arguments.js';
import { withDataInput, type DataSource } from './data-input.js';
import { withDataOutput } from './data-output.js';
import { bytesTransferredBy } from './errors.js';
import { FilterOutputStream } from './filter-streams.js';
import { BufferedInputStream, isUnfiltered } from './input-stream.js';
import { LookaheadInputStream } from './lookahead-input-stream.js';

class DataSourceStream extends LookaheadInputStream implements DataSource {
  /** Passes over `count` bytes, or fewer if the stream ends first, and returns how many. */
  skipBytes(count: number): number {
    checkCount('count', count);
    let done = 0;
    for (let step; done < count && (step = this.skip(count - done)) > 0;) done += step;
    return done;
  }

  /** @internal */
  readBitsAtHand(width: number, needed: number): number | undefined {
    const input = this.in;
    const direct = input instanceof BufferedInputStream && isUnfiltered(input) && isUnfiltered(this);
    return direct && !this.holdsBytes() ? input.bytesReadAhead().takeBits(width, needed) : undefined;
  }
}

/** Reads Java's primitive values and strings from a stream. It does not read ahead: put a buffer under it. */
export class DataInputStream extends withDataInput(DataSourceStream) {}

/** Writes Java's primitive values and strings to a stream. It has no buffer: put one under it. */
export class DataOutputStream extends withDataOutput(FilterOutputStream) {
  #written = 0;

  /** The number of bytes written so far. */
  size(): number {
    return this.#written;
  }

  /** @internal */
  protected override builtInWriteByte(byte: number): void {
    super.builtInWriteByte(byte);
    this.#written++;
  }

  /** @internal */
  protected override builtInWriteBytes(bytes: Uint8Array, offset: number, length: number): void {
    try {
      super.builtInWriteBytes(bytes, offset, length);
    } catch (error) {
      this.#written += bytesTransferredBy(error);
      throw error;
    }
    this.#written += length;
  }
}
