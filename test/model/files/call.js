// One call of the product: the errors that the manual allows or demands of it, and the bytes that it may see.
import { inspect } from 'node:util';
import { agreedBytes, leastSize, mostSize, pageEnd, pageStart } from './inode.js';

export const FAULT = 'MappingFaultError';
export const CLOSED = 'ClosedBufferError';
export const ABORTED = 'AbortError';

export const nameOfError = (error) => (error.name === 'IOError' ? error.code : error.name);

export class Call {
  #allowed = new Map();
  #required;

  constructor(name) {
    this.name = name;
  }

  /** The call may fail with `error`. A condition that is a function is asked when it does. */
  allow(error, condition = true) {
    if (condition) this.#allowed.set(error, [...(this.#allowed.get(error) ?? []), condition]);
    return this;
  }

  /** The call must fail, with `error` or with another that is allowed. */
  require(error, condition = true) {
    if (condition) this.#required = error;
    return this.allow(error, condition);
  }

  /** Gives the outcome for the tally. */
  failed(error) {
    const name = nameOfError(error);
    if (this.#allowed.get(name)?.some((condition) => condition === true || condition(error))) return name;
    throw new Error(`${this.name} threw ${name}, which is not allowed here`, { cause: error });
  }

  succeeded() {
    if (this.#required) throw new Error(`${this.name} did not throw ${this.#required}`);
  }

  expectEqual(actual, expected) {
    if (JSON.stringify(actual) === JSON.stringify(expected)) return;
    const [got, wanted] = [actual, expected].map((value) => inspect(value, { maxArrayLength: 5 }));
    throw new Error(`${this.name} gave a wrong result\n${got}\nand not\n${wanted}`);
  }

  finish() {}
}

/** A call that needs a mapped file up to the position `end`. */
export class MappedCall extends Call {
  /** All that the file may have been since the call began. */
  versions = [];
  /** Whether the file's own `truncate` has cut into what it needs, which does the file itself no harm. */
  #meetsOwnCut = false;
  /** The calls on the same owner that were in flight with it when the file was truncated, and may fail with it. */
  #companions = [];
  /** Whether anything but the file's own `grow` and `truncate` has changed it under the call. */
  #isChangedByOthers = false;

  /** `throughView` is the view by which it reaches the bytes, if any, which no `truncate` or `close` ends. */
  constructor(name, owner, end, throughView) {
    super(name);
    Object.assign(this, { owner, end, throughView, inode: owner.inode });
    this.allow(
      FAULT,
      () => owner.mayHaveFaulted || [this, ...this.#companions].some((call) => call.#meetsOwnCut),
    );
    this.allow(
      FAULT,
      () => throughView?.isOlderThanATruncation && (end > owner.truncatedTo || owner.lostFrom < Infinity),
    );
    this.meet(this.inode.possible);
    this.#isChangedByOthers = !this.inode.isQuiet;
    this.inode.calls.add(this);
  }

  /** A call on `region` that needs `length` of its bytes from `at` on, or none. */
  static on(region, name, { at = 0, length = 0 } = {}) {
    return new MappedCall(name, region.owner, length > 0 ? region.start + at + length : 0)
      .allow(CLOSED, region.state === 'either')
      .require(CLOSED, region.state === 'closed');
  }

  meet(versions) {
    const { owner, inode } = this;
    const isOwnChange = inode.changer === owner && !this.throughView;
    this.#isChangedByOthers ||= !isOwnChange || owner.resizes === 0;
    this.versions.push(...versions);
    if (owner.truncations > 0) {
      for (const call of inode.calls) {
        if (call.owner !== owner) continue;
        this.#companions.push(call);
        call.#companions.push(this);
      }
    }
    for (const { size } of versions) {
      if (size >= this.end) continue;
      owner.lostFrom = Math.min(owner.lostFrom, pageStart(size));
      if (isOwnChange && size < inode.now.size) {
        this.#meetsOwnCut = true;
        owner.mayHaveSpoiltViews ||= owner.viewedEnd > size;
      } else owner.mayHaveFaulted = true;
    }
  }

  /** Whether the file is certain to end before the call's range does. */
  get isPastTheEnd() {
    return this.end > mostSize(this.versions);
  }

  /** Whether the file may have been cut and have grown again, so that its size tells nothing. */
  get mayHaveMetHiddenCut() {
    return this.versions.some(({ size }, at) => size > leastSize(this.versions.slice(0, at)));
  }

  /** Whether the range is certain to reach a page that the file has lost. */
  get meetsLostPage() {
    return this.end > pageEnd(mostSize(this.versions));
  }

  /** The bytes from `start` on that decide a search, or undefined if it may have seen a mix of old and new. */
  searchedBytes(start) {
    // A call that meets its own file's `truncate` and `grow` must fail rather than see the new zeros.
    return agreedBytes(this.#isChangedByOthers ? this.versions : this.versions.slice(0, 1), start, this.end);
  }

  /** `mayBeZero` admits the zeros that a mapping shows, with no fault, where the file has just been cut. */
  expectBytes(start, actual, mayBeZero) {
    const { versions } = this;
    const end = start + actual.length;
    if (versions.some(({ content }) => content.subarray(start, end).equals(actual))) return;
    const zerosFrom = mayBeZero ? leastSize(versions) : Infinity;
    const isRight = (byte, position) =>
      (byte === 0 && position >= zerosFrom) ||
      versions.some(({ bytes, size }) => position < size && bytes[position] === byte);
    const at = actual.findIndex((byte, index) => !isRight(byte, start + index));
    if (at < 0) return;
    const sizes = versions.map(({ size }) => size);
    throw new Error(
      `${this.name} gave wrong bytes\n${actual[at]} at ${start + at}, in a file of ${sizes} bytes`,
    );
  }

  finish() {
    this.inode.calls.delete(this);
    this.owner.wasCalled = true;
  }
}
