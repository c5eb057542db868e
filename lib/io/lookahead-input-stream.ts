import { checkCount } from '../arguments.js';
import { bytesTransferredBy, failedAfter } from './errors.js';
import { readByteByHook } from './hooks.js';
import { FilterInputStream } from './input-stream.js';

// The most that a line reader looks ahead: the CR and the LF of UTF-16.
const MAX_LOOKAHEAD = 4;

/**
 * A filter that can take back the few bytes it looked at, such as the one after a CR, and keeps its marks.
 * It holds bytes that have already passed the hooks, so that a subclass sees each byte once.
 */
export class LookaheadInputStream extends FilterInputStream {
  // A stack: the byte that was taken back last is read first.
  #held: number[] = [];
  #taken = 0;
  #mark = { held: [] as number[], taken: 0 };

  override skip(count: number): number {
    const held = Math.min(checkCount('count', count), this.#held.length);
    for (let index = 0; index < held; index++) this.readSingleByte();
    const before = this.#taken;
    const skipped = super.skip(count - held);
    this.#taken = before + skipped;
    return held + skipped;
  }

  override available(): number {
    return super.available() + this.#held.length;
  }

  override mark(readlimit: number): void {
    // The limit is raised, so that the bytes which we look ahead at do not make the mark expire.
    super.mark(Math.min(checkCount('readlimit', readlimit) + MAX_LOOKAHEAD, Number.MAX_SAFE_INTEGER));
    this.#mark = { held: [...this.#held], taken: this.#taken };
  }

  override reset(): void {
    super.reset();
    this.#held = [...this.#mark.held];
    this.#taken = this.#mark.taken;
  }

  /** @internal */
  takeBack(byte: number): void {
    this.#held.push(byte);
  }

  /** @internal */
  protected holdsBytes(): boolean {
    return this.#held.length > 0;
  }

  /** @internal */
  protected bytesConsumed(): number {
    return this.#taken - this.#held.length;
  }

  /** @internal */
  override readSingleByte(): number {
    const input = this.openInput();
    if (this.#held.length > 0) return this.#held.pop() as number;
    const byte = this.hasOnlyBuiltInHooks() ? input.read() : readByteByHook(this);
    if (byte >= 0) this.#taken++;
    return byte;
  }

  /** @internal */
  override readRangeOfBytes(bytes: Uint8Array, offset: number, length: number): number {
    const input = this.openInput();
    let held = 0;
    while (held < length && this.holdsBytes()) bytes[offset + held++] = this.readSingleByte();
    try {
      if (held === length || (held > 0 && input.available() === 0)) return held;
      const count = super.readRangeOfBytes(bytes, offset + held, length - held);
      if (count < 0) return held || -1;
      this.#taken += count;
      return held + count;
    } catch (error) {
      this.#taken += bytesTransferredBy(error);
      throw failedAfter(held, error);
    }
  }
}
