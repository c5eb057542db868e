// The model of a SortedIndex or a SortedLines.
import { CLOSED, MappedCall } from './call.js';
import { leastSize } from './inode.js';
import { Oracle, textOf } from './oracle.js';

const UNFINISHED = 'ERR_LINE_UNFINISHED';
const NEWLINE = 0x0a;

export class Index {
  kind = 'index';
  /** An index that is made over a view whose mapping is closed cannot notice a cut within its last page. */
  isOverClosedFile = false;
  #oracle;

  /** It searches `size` bytes of `source`, a region or a view, which held `bytes` when the index was made. */
  constructor(real, source, size, bytes) {
    const { owner, inode, start } = source;
    Object.assign(this, { real, source, owner, inode, start, size, format: inode.format });
    this.isOfLines = this.format.layout === undefined;
    this.firstBytes = bytes;
    this.isOverClosedFile = source.kind === 'view' && owner.isClosed;
    this.#oracle = new Oracle(this.format, bytes ?? Buffer.alloc(0));
  }

  get isHealthy() {
    return this.source.isHealthy && !this.#isTruncated && this.#oracle.firstDisorder < 0;
  }

  get #isTruncated() {
    return this.source.kind === 'file' && this.source.sizeNow < this.size;
  }

  pickKey(random) {
    const { key } = random.oneOf(this.#oracle.items) ?? {};
    if (key === undefined || random.chance(0.03)) return this.format.lowestKey;
    // The last items are the first to be cut off.
    const chosen = random.chance(0.15) ? this.#oracle.items.at(-1).key : key;
    return random.chance(0.2) ? this.format.keyAfter(chosen) : chosen;
  }

  begin(name) {
    const { source, size } = this;
    const call =
      source.kind === 'view'
        ? new MappedCall(name, this.owner, size > 0 ? this.start + size : 0, source)
        : MappedCall.on(source, name, { length: size }).require(CLOSED, this.#isTruncated);
    const isOpenEnded = this.isOfLines && this.firstBytes?.at(-1) !== NEWLINE;
    return call
      .allow(UNFINISHED, () => isOpenEnded && call.versions.some((version) => version.size > size))
      .allow(UNFINISHED, () => this.isOfLines && this.oracleFor(call) === undefined);
  }

  /** Undefined where the manual promises no answer: mostly, when the bytes have been rewritten. */
  oracleFor(call) {
    const bytes = this.size > 0 ? call.searchedBytes(this.start) : Buffer.alloc(0);
    if (bytes === undefined) return undefined;
    const isCutInLastPage = leastSize(call.versions) < call.end && !call.meetsLostPage;
    if (this.isOverClosedFile && isCutInLastPage) return undefined;
    if (this.isOfLines && !this.firstBytes?.equals(bytes)) return undefined;
    if (!this.#oracle.bytes.equals(bytes)) this.#oracle = new Oracle(this.format, bytes);
    return this.#oracle;
  }

  /** Compares records or lines with the items that `select` takes from the oracle, and names the outcome. */
  expectItems(call, actual, select) {
    const oracle = this.oracleFor(call);
    if (oracle === undefined) return 'unchecked: rewritten';
    if (oracle.firstDisorder >= 0) return 'unchecked: out of order';
    const expected = select(oracle);
    call.expectEqual(
      actual.map(textOf),
      expected.map((item) => oracle.valueOf(item)),
    );
    // The zeros of a growth are no part of a line.
    const goesOn = ({ size, bytes }) => size > this.size && ![NEWLINE, 0].includes(bytes[this.size]);
    if (this.isOfLines && expected.some((item) => item?.end === this.size) && call.versions.every(goesOn))
      throw new Error(`${call.name} gave half a line`);
    return expected.some(Boolean) ? 'found' : 'not found';
  }
}
