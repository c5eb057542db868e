// Tries other options on some items of a file, to find those with which it is in order.
import { addon } from '../addon/addon.js';
import type { NativeFormat } from '../addon/search-calls.js';
import type { Sample } from './answers.js';

const MOST_HEADER_ITEMS = 48;
const MOST_FOOTER_ITEMS = 8;

/** A way to read a file so that it is in order. */
export interface Fit {
  /** The options that differ from the caller's, as text. */
  changes: string[];
  /** The position after a header, and that of a footer, where one has to be left out. */
  start: number | undefined;
  end: number | undefined;
}

/** The one fit of `samples` when they are read as `format`, or none. */
export function fitsOf(
  samples: readonly Sample[],
  format: NativeFormat,
  changes: (string | false)[] = [],
): Fit[] {
  const items = samples.map(({ bytes }) => bytes);
  const disorders = addon().findDisorders(format, items);
  const header = disorders.filter((at) => at <= Math.min(MOST_HEADER_ITEMS, items.length / 2));
  const footer = disorders.slice(header.length);
  if (footer.some((at) => at < items.length - MOST_FOOTER_ITEMS)) return [];
  const [first, last] = [header.at(-1), footer.at(0)];
  const rest = items.slice(first, last);
  // Any items are in order once enough of them are left out.
  if (items.length - rest.length > Math.max(items.length / 3, 1)) return [];
  // Items that are in order backwards too all have one key, which shows nothing.
  if (addon().findDisorders(format, rest.reverse()).length === 0) return [];
  const [start, end] = [first && samples[first].position, last && samples[last].position];
  return [{ changes: changes.filter((change) => change !== false), start, end }];
}

export function leftOutBy({ start, end }: Fit): string[] {
  return [start !== undefined && 'a header', end !== undefined && 'a footer'].filter(
    (part) => part !== false,
  );
}

/**
 * Names the first of the `fits` that leaves out least, and the one that keeps the caller's options.
 * @param optionsToLeaveOut Gives the options that leave out the header and the footer of a fit.
 */
export function adviceOn(fits: readonly Fit[], optionsToLeaveOut: (fit: Fit) => (string | false)[]): string {
  const best = fits.toSorted((left, right) => leftOutBy(left).length - leftOutBy(right).length).slice(0, 1);
  const ways = [...new Set([...best, ...fits.filter(({ changes }) => changes.length === 0)])].flatMap(
    (fit) => {
      const options = [...fit.changes, ...optionsToLeaveOut(fit)].filter(Boolean).join(', ');
      const parts = leftOutBy(fit).join(' and ');
      return options === '' ? [] : `{ ${options} }${parts && `, which leaves out ${parts}`}`;
    },
  );
  return ways.length === 0 ? '' : `It seems to be in order with ${ways.join(', or with ')}.`;
}
