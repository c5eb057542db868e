// The calls that a SortedIndex and a SortedLines have in common, once their keys have been checked.
import { refuseUnknownOptions, warnOfUnknownOptions } from '../option-names.js';
import { signalOf, type AbortOptions } from '../wait/options.js';
import { BLOCKING, rejectingIfThrown, runSync } from '../wait/run.js';
import { Batcher } from './batcher.js';
import { Cursor, type Selection } from './cursor.js';
import type { KeptKey } from './items.js';
import { AwaitedRange, BlockingRange, type SortedRange } from './range.js';
import type { Table } from './table.js';

export const SIGNAL_OPTION = ['signal'];
export const PROGRESS_OPTIONS = ['onProgress', 'signal'];

export class Queries<Item> {
  readonly #table: Table<Item>;
  readonly #keep: (key: unknown) => KeptKey;
  readonly #gets: Batcher<Item>;
  readonly #floors: Batcher<Item>;
  readonly #bounds: readonly [lower: Batcher<Item>, upper: Batcher<Item>];

  /** `keep` checks a caller's key, who may then reuse it at once. */
  constructor(table: Table<Item>, keep: (key: unknown) => KeptKey) {
    const { ask } = table.constants;
    this.#table = table;
    this.#keep = keep;
    this.#gets = new Batcher(table, ask.firstMatch);
    this.#floors = new Batcher(table, ask.floor);
    this.#bounds = [new Batcher(table, ask.lowerBound), new Batcher(table, ask.upperBound)];
  }

  get(key: unknown, options: AbortOptions | undefined): Promise<Item | undefined> {
    return rejectingIfThrown(() => {
      const signal = signalOf(options);
      if (options !== undefined) warnOfUnknownOptions(options, SIGNAL_OPTION);
      return this.#gets.find(this.#keep(key), signal) as Promise<Item | undefined>;
    });
  }

  floor(key: unknown, options: AbortOptions | undefined): Promise<Item | undefined> {
    return rejectingIfThrown(() => {
      const signal = signalOf(options);
      if (options !== undefined) refuseUnknownOptions(options, SIGNAL_OPTION);
      return this.#floors.find(this.#keep(key), signal) as Promise<Item | undefined>;
    });
  }

  getSync(key: Uint8Array): Item | undefined {
    return this.#table.find(this.#table.constants.ask.firstMatch, key) as Item | undefined;
  }

  floorSync(key: Uint8Array): Item | undefined {
    return this.#table.find(this.#table.constants.ask.floor, key) as Item | undefined;
  }

  range(selection: Selection, options: AbortOptions | undefined): SortedRange<Item> {
    return new AwaitedRange(this.#table, selection, signalOf(options), this.#bounds);
  }

  rangeSync(selection: Selection, options: AbortOptions | undefined): IterableIterator<Item> {
    return new BlockingRange(this.#table, selection, signalOf(options));
  }

  /** A blocking range that holds nothing, and so fails once the source is closed. */
  *whileOpen(selection: Selection): Generator<Item, undefined, undefined> {
    const table = this.#table;
    const { source } = table;
    const { low } = selection;
    const position = low === undefined ? 0 : table.positionOf(table.constants.ask.lowerBound, low.key);
    const cursor = new Cursor(table, selection, position, (answers, at) =>
      table.items.itemOf(answers, at, false),
    );
    while (!cursor.isOver) {
      for (const item of runSync(cursor.read(source.open(), BLOCKING))) {
        yield item;
        source.open();
      }
    }
  }
}
