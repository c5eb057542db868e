// The right answers of an index, found by plain scans. Records and lines are both compared as latin1 text.

export const textOf = (item) => (typeof item === 'object' ? item.toString('latin1') : item);

export class Oracle {
  constructor(format, bytes) {
    this.bytes = bytes;
    this.items = format.parse(bytes);
    const disorder = this.items.find((item, at, items) => at > 0 && item.key < items[at - 1].key);
    /** What `verify` gives. */
    this.firstDisorder = disorder === undefined ? -1 : format.numberOf(disorder.start);
  }

  valueOf(item) {
    return item && this.bytes.toString('latin1', item.start, item.end);
  }

  get(key) {
    this.firsts ??= new Map(this.items.toReversed().map((item) => [item.key, item]));
    return this.firsts.get(key);
  }

  floor(key) {
    return this.items.findLast((item) => item.key <= key);
  }

  range({ gt, gte, lt, lte, reverse, limit }) {
    // A comparison with a bound that is undefined is false.
    const items = this.items.filter(({ key }) => !(key <= gt || key < gte || key >= lt || key > lte));
    return (reverse ? items.reverse() : items).slice(0, limit);
  }
}
