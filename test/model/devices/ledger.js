import { expect } from './expect.js';

/**
 * The bytes that have entered one direction of a device, and how far they have come out of it.
 * After a loss that the manual allows, that position is uncertain until enough further bytes have come out.
 */
export class Ledger {
  /** The number of bytes that have entered. */
  length = 0;
  #name;
  #storage = Buffer.allocUnsafe(4096);
  /** Where the next byte may come from, in rising order. */
  #positions = [0];
  /** Any byte before this position may have been dropped. */
  #optionalUntil = 0;
  /** So may any byte from this position on. */
  #optionalFrom = Infinity;

  constructor(name) {
    this.#name = name;
  }

  /** No byte before this position can come out any more. */
  get earliest() {
    return this.#positions[0];
  }

  /** Every byte from this position on has yet to come out. */
  get latest() {
    return Math.max(this.#positions.at(-1), this.#optionalUntil);
  }

  get isCertain() {
    return this.earliest === this.latest && this.#optionalFrom === Infinity;
  }

  /** The number of bytes from `latest` on that are certain to come out. */
  get due() {
    return Math.max(Math.min(this.length, this.#optionalFrom) - this.latest, 0);
  }

  bytesFrom(position) {
    return this.#storage.subarray(position, this.length);
  }

  enter(bytes) {
    const length = this.length + bytes.length;
    if (length > this.#storage.length) {
      const larger = Buffer.allocUnsafe(2 * length);
      this.#storage.copy(larger, 0, 0, this.length);
      this.#storage = larger;
    }
    this.#storage.set(bytes, this.length);
    this.length = length;
  }

  mayLoseUpTo(position) {
    this.#optionalUntil = Math.max(this.#optionalUntil, position);
  }

  mayLoseFrom(position) {
    this.#optionalFrom = position;
  }

  mustLoseUpTo(position) {
    if (position <= this.earliest) return;
    this.mayLoseUpTo(position);
    const later = this.#positions.filter((each) => each > position);
    this.#positions = [position, ...later];
  }

  /** Throws unless `bytes` can be the next to come out. */
  leave(bytes) {
    const { due } = this;
    if (this.#optionalFrom === Infinity || bytes.length <= due) return this.#match(bytes);
    this.#match(bytes.subarray(0, due));
    this.mayLoseUpTo(this.length);
    this.#match(bytes.subarray(due));
  }

  /** Throws if a byte before `position` has neither come out nor been lost by right. */
  expectOutUpTo(position, fault) {
    expect(this.latest >= position, fault, { missing: position - this.latest });
  }

  #match(bytes) {
    const { earliest, latest } = this;
    let [positions, done] = [this.#positions, 0];
    while (done < bytes.length && positions[0] < this.#optionalUntil)
      positions = this.#afterByteAmongLosses(positions, bytes[done++]);
    const rest = bytes.subarray(done);
    positions = positions.filter((at) => this.bytesFrom(at).subarray(0, rest.length).equals(rest));
    if (positions.length === 0) {
      expect(false, `The ${this.#name} has lost, repeated or changed bytes`, {
        got: Buffer.from(bytes),
        expected: this.bytesFrom(earliest),
        expectedAt: [earliest, latest],
        foundAt: this.bytesFrom(0).indexOf(bytes),
      });
    }
    this.#positions = positions.map((at) => at + rest.length);
  }

  /** Among optional bytes only the first match counts, since all later ones can be reached from it. */
  #afterByteAmongLosses(positions, byte) {
    const [first, end] = [positions[0], this.#optionalUntil];
    const skipped = this.#storage.subarray(first, end).indexOf(byte);
    const beyond = [end, ...positions.filter((at) => at > end)];
    const matches = beyond.filter((at) => at < this.length && this.#storage[at] === byte);
    return (skipped < 0 ? matches : [first + skipped, ...matches]).map((at) => at + 1);
  }
}
