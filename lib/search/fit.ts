// Tries another way to read a file on some of its items.
import { addon } from '../addon/addon.js';
import type { NativeFormat } from '../addon/search-calls.js';
import type { Sample } from './answers.js';

const MOST_HEADER_ITEMS = 48;
const MOST_FOOTER_ITEMS = 8;

/** Where the items that are in order start and end, if a header or a footer has to be left out for that. */
export interface Fit {
  start?: number | undefined;
  end?: number | undefined;
}

/** Whether `samples` are in order when they are read as `format`, at most without a header and a footer. */
export function fitOf(format: NativeFormat, samples: readonly Sample[]): Fit | undefined {
  const items = samples.map(({ bytes }) => bytes);
  const disorders = addon().findDisorders(format, items);
  const header = disorders.filter((at) => at <= Math.min(MOST_HEADER_ITEMS, items.length / 2));
  const footer = disorders.slice(header.length);
  if (footer.some((at) => at < items.length - MOST_FOOTER_ITEMS)) return undefined;
  const [first, last] = [header.at(-1), footer.at(0)];
  const rest = items.slice(first, last);
  // Any items are in order once enough of them are left out.
  if (items.length - rest.length > Math.max(items.length / 3, 1)) return undefined;
  // Items that are in order backwards too all have one key, which shows nothing.
  if (addon().findDisorders(format, rest.reverse()).length === 0) return undefined;
  return { start: first && samples[first].position, end: last && samples[last].position };
}

/** Names the best of the `fits`, each with the options that it takes. Those that come first are the likelier. */
export function adviceOn(fits: readonly (Fit & { options: string[] })[]): string | undefined {
  const leftOut = ({ start, end }: Fit): string[] => [
    ...(start === undefined ? [] : ['a header']),
    ...(end === undefined ? [] : ['a footer']),
  ];
  const fewestLeftOut = Math.min(...fits.map((fit) => leftOut(fit).length));
  const best = fits.filter((fit) => leftOut(fit).length === fewestLeftOut).slice(0, 1);
  // The options that the caller gave are worth naming too, even if they have to leave more out.
  const asItIs = fits.filter((fit) => !best.includes(fit) && fit.options.length === leftOut(fit).length);
  const ways = [...best, ...asItIs]
    .filter(({ options }) => options.length > 0)
    .map((fit) => {
      const parts = leftOut(fit).join(' and ');
      return `{ ${fit.options.join(', ')} }${parts && `, which leaves out ${parts}`}`;
    });
  return ways.length === 0 ? undefined : `It seems to be in order with ${ways.join(', or with ')}.`;
}
