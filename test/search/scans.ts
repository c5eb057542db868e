// What a linear scan gives for a range, and how to hold an index against that.
import fc from 'fast-check';
import { expect } from 'vitest';

/** Functions that make the options of a range from a list of keys. */
export function boundsOf() {
  const choice = fc.option(fc.nat(), { nil: undefined, freq: 2 });
  const limit = fc.constantFrom(undefined, undefined, Infinity, 0, 1, 3, 200);
  return fc
    .record({ gt: choice, gte: choice, lt: choice, lte: choice, reverse: fc.boolean(), limit })
    .map(({ reverse, limit, ...bounds }) => (keys) => ({
      ...Object.fromEntries(Object.entries(bounds).map(([name, at]) => [name, keys[at % keys.length]])),
      reverse,
      limit,
    }));
}

/** The `item` of each of the `entries` whose `key` is in the range. */
export function inRange(entries, { gt, gte, lt, lte, reverse, limit = Infinity }, compare) {
  const within = entries.filter(
    ({ key }) =>
      (gte !== undefined ? compare(key, gte) >= 0 : gt === undefined || compare(key, gt) > 0) &&
      (lte !== undefined ? compare(key, lte) <= 0 : lt === undefined || compare(key, lt) < 0),
  );
  return (reverse ? within.reverse() : within).slice(0, limit).map(({ item }) => item);
}

export async function expectRange(index, options, expected, show = (item) => item) {
  const stepped = [];
  for await (const item of index.range(options)) stepped.push(item);
  for (const items of [stepped, await index.range(options).toArray(), [...index.rangeSync(options)]])
    expect(items.map((item) => show(item))).toEqual(expected);
}
