import { checkCount } from '../arguments.js';
import { copyBytes } from '../buffer/copy.js';
import { checkByte } from '../buffer/values.js';
import { IOError } from '../errors.js';
import { failedAfter } from './errors.js';
import { UnmarkableInputStream } from './filter-streams.js';
import type { InputStream } from './input-stream.js';
import { checkedLength, type RangeArguments } from './ranges.js';
import { checkBufferSize } from './read-ahead.js';

/** Lets a parser put back up to `size` bytes, which are then read first. */
export class PushbackInputStream extends UnmarkableInputStream {
  // The bytes that were pushed back. They fill the array from its end towards its start.
  readonly #pushed: Uint8Array;
  #next: number;

  constructor(input: InputStream, size = 1) {
    super(input);
    this.#pushed = new Uint8Array(checkBufferSize(size));
    this.#next = size;
  }

  /**
   * Puts back one byte, or a range whose first byte is the next to be read.
   * @throws IOError, having put back nothing, if there is no room.
   */
  unread(...args: [byte: number] | RangeArguments): void {
    const [first, offset, length] = args;
    const bytes = args.length === 1 && typeof first !== 'object' ? Uint8Array.of(checkByte(first)) : first;
    const count = checkedLength(args.length, bytes, offset, length);
    this.openInput();
    if (count > this.#next) {
      throw new IOError(`Cannot push back ${count} bytes: there is room for ${this.#next}`);
    }
    this.#next -= count;
    copyBytes(bytes as Uint8Array, offset ?? 0, this.#pushed, this.#next, count);
  }

  /** @internal */
  protected override skipUnread(count: number): number {
    const input = this.openInput();
    const held = Math.min(checkCount('count', count), this.#held());
    this.#next += held;
    return held < count ? held + input.skip(count - held) : held;
  }

  override available(): number {
    return super.available() + this.#held();
  }

  /** @internal */
  protected override builtInReadByte(): number {
    const input = this.openInput();
    return this.#held() > 0 ? this.#pushed[this.#next++] : input.read();
  }

  /** @internal */
  protected override builtInReadBytes(bytes: Uint8Array, offset: number, length: number): number {
    const input = this.openInput();
    const held = Math.min(length, this.#held());
    if (held === 0) return input.read(bytes, offset, length);
    copyBytes(this.#pushed, this.#next, bytes, offset, held);
    this.#next += held;
    try {
      return held + Math.max(input.read(bytes, offset + held, length - held), 0);
    } catch (error) {
      throw failedAfter(held, error);
    }
  }

  #held(): number {
    return this.#pushed.length - this.#next;
  }
}
