const NOTHING = Buffer.alloc(0);

/** Unlike `Buffer.from`, this does not use Node's pool, so the copy shares its memory with nothing. */
function copyOf(bytes: Buffer, start = 0, end = bytes.length): Buffer {
  return Uint8Array.prototype.slice.call(bytes, start, end) as Buffer;
}

/** Input that has been taken from a device and that no caller has had yet. It comes before the device's own. */
export class KeptInput {
  // `#filled` is the used part of `#storage`, and the kept bytes are those of it from `#start` on. The storage
  // is never from Node's pool, since `take` may give it away.
  #storage: Buffer = NOTHING;
  #filled: Buffer = NOTHING;
  #start = 0;
  /** Where frames or packets end, counted from the first byte. No read goes past one. */
  #ends: number[] = [];
  /** The last delimiter that was not found, and how many bytes it is known not to start in. */
  #sought: Buffer | undefined;
  #searched = 0;

  get length(): number {
    return this.#filled.length - this.#start;
  }

  /** Whether the first frame is whole. */
  get hasFrame(): boolean {
    return this.#ends.length > 0;
  }

  /** The most that one read may have. */
  get available(): number {
    return this.hasFrame ? this.#ends[0] : this.length;
  }

  /** Adds `bytes`, in which frames end at `ends`. It copies them, unless they are the whole of their memory. */
  append(bytes: Buffer, ends: number[] = []): void {
    const { length } = this;
    for (const end of ends) if (length + end > (this.#ends.at(-1) ?? 0)) this.#ends.push(length + end);
    if (length === 0) {
      this.#storage = this.#filled = bytes.length < bytes.buffer.byteLength ? copyOf(bytes) : bytes;
      return;
    }
    if (this.#filled.length + bytes.length > this.#storage.length) {
      this.#storage = Buffer.allocUnsafeSlow(2 * length + bytes.length);
      this.copyTo(this.#storage, length);
      this.#start = 0;
    }
    this.#storage.set(bytes, this.#start + length);
    this.#filled = this.#storage.subarray(0, this.#start + length + bytes.length);
  }

  /** Forgets where frames end. */
  joinFrames(): void {
    this.#ends = [];
  }

  /** Puts `pieces` back in front. */
  prepend(pieces: Uint8Array[], arePackets: boolean): void {
    let count = 0;
    const ends = pieces.map(({ length }) => (count += length));
    this.#ends = [...(arePackets ? ends : []), ...this.#ends.map((end) => end + count)];
    this.#storage = this.#filled = copyOf(Buffer.concat([...pieces, this.#filled.subarray(this.#start)]));
    this.#start = this.#searched = 0;
  }

  /** The number of bytes up to the end of the first `delimiter`, or Infinity while there is none. */
  lengthThrough(delimiter: Buffer): number {
    const from = this.#start + (delimiter === this.#sought ? this.#searched : 0);
    const index = this.#filled.indexOf(delimiter.length === 1 ? delimiter[0] : delimiter, from);
    if (index >= 0) return index - this.#start + delimiter.length;
    this.#sought = delimiter;
    this.#searched = Math.max(this.length - delimiter.length + 1, 0);
    return Infinity;
  }

  copyTo(target: Uint8Array, count: number): void {
    this.#filled.copy(target, 0, this.#start, this.#start + count);
  }

  /** The first `count` bytes. They share no memory with the rest, since a web byte stream detaches what it is given. */
  take(count: number): Buffer {
    const storage = this.#storage;
    const bytes = count === storage.length ? storage : copyOf(storage, this.#start, this.#start + count);
    this.drop(count);
    return bytes;
  }

  drop(count: number): void {
    this.#start += count;
    this.#searched = 0;
    if (this.hasFrame) this.#ends = this.#ends.map((end) => end - count).filter((end) => end > 0);
    if (this.length > 0) return;
    this.#storage = this.#filled = NOTHING;
    this.#start = 0;
  }
}
