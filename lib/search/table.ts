// The sorted items behind a SortedIndex or a SortedLines, and the lookups in them. Keys arrive checked.
import { IOError } from '../errors.js';
import { addon } from '../addon/addon.js';
import type { IndexHandle, Placement, SearchCall, Searcher } from '../addon/search-calls.js';
import { BLOCKING, runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { afterArrayAccess } from '../memory/storage.js';
import { Answers } from './answers.js';
import type { Items, KeptKey } from './items.js';
import { mappingOf, type SearchedBytes } from './searched-bytes.js';

const COPIES_PER_BATCH = 2048;
const COPIED_BYTES_PER_BATCH = 1 << 20;
const LARGEST_ITEM_ON_LOOP = 16 << 10;
const WIDEST_NUMBER = 8;

/** What a lookup gives: a position for a bound, and otherwise an item or `undefined`. */
export type Found<Item> = Item | number | undefined;

/** What {@link Table.findInMemory} gives where it would have to wait for the disk. */
export const NOT_IN_MEMORY = Symbol('not in memory');

/** Keys back to back. Without `ends` they all have one size. */
export interface PackedKeys {
  bytes: Uint8Array;
  count: number;
  ends?: Uint32Array | undefined;
}

/** Gives the warning about two items that are out of order. */
type Warner = (
  table: Table<unknown>,
  lease: Lease,
  positions: [earlier: number, later: number],
  background: boolean,
) => Steps<void>;

export class Table<Item> {
  readonly constants = addon().search;
  /** The position after the last item. */
  readonly end: number;
  /** The most keys in a batch that copies items. */
  readonly mostKeys: number;
  /** Whether the last batch met cold pages. */
  isCold = true;
  readonly #placement: Placement;
  readonly #shared = Answers.shared();
  readonly #plain: IndexHandle;
  /** The index with the directory that `warm` has made. */
  #warmed: IndexHandle | undefined;
  /** The functions that look one key up under a lease, one for each way of doing so. */
  #single: { lease: Lease; searchers: (Searcher | undefined)[] } | undefined;
  /** Undefined once it has been used. */
  #warner: Warner | undefined;

  constructor(
    readonly source: SearchedBytes,
    readonly items: Items<Item>,
    warner: Warner,
  ) {
    this.#warner = warner;
    source.size = items.offset + items.size;
    this.end = Math.ceil(items.size / items.unit);
    this.mostKeys = Math.min(COPIES_PER_BATCH, Math.ceil(COPIED_BYTES_PER_BATCH / items.usualSize));
    this.#placement = source.placementOf(items.offset, items.isOpenEnded);
    this.#plain = this.newIndex(source.open(), false);
  }

  newIndex(lease: Lease, withDirectory: boolean): IndexHandle {
    return addon().newIndex(this.source.dataOf(lease), this.items.format, this.#placement, withDirectory);
  }

  /** Searches by another directory from now on, or by none. Calls in flight keep the old one. */
  useDirectoryOf(index: IndexHandle | undefined): void {
    if (this.#warmed !== undefined) addon().releaseIndex(this.#warmed);
    else if (index !== undefined) this.source.onClose(dropperOfDirectory(new WeakRef(this)));
    if (index !== undefined) addon().keepIndex(index);
    this.#warmed = index;
    this.#single = undefined;
    this.isCold = true;
  }

  /** The first arguments of every search. */
  call(lease: Lease, answers: Answers, copies?: Uint8Array, index = this.#warmed ?? this.#plain): SearchCall {
    return [index, this.source.dataOf(lease), answers.cells, copies];
  }

  /** The position that a key leads to, or -1. It may block. */
  positionOf(ask: number, key: Uint8Array, lease = this.source.open()): number {
    const answers = this.#search(lease, ask, key, this.constants.access.touch, false);
    if (answers.outcome(0) === this.constants.outcome.found) return answers.position(0);
    if (answers.outcome(0) === this.constants.outcome.missing) return -1;
    throw this.failure(lease, answers.outcome(0), answers.position(0));
  }

  /** Looks one key up. It may block. */
  find(ask: number, key: Uint8Array, lease = this.source.open()): Found<Item> {
    const answers = this.#search(lease, ask, key, this.constants.access.touch, true);
    if (answers.outcome(0) !== this.constants.outcome.noRoom) return this.#onlyResult(lease, ask, answers);
    const [found] = runSync(this.findMany(lease, ask, [key], false, answers.size(0)));
    if (found instanceof IOError) throw found;
    return found;
  }

  /** Looks one key up, unless that would wait for the disk. */
  findInMemory(ask: number, key: Uint8Array, lease: Lease): Found<Item> | typeof NOT_IN_MEMORY {
    if (this.items.usualSize > LARGEST_ITEM_ON_LOOP) return NOT_IN_MEMORY;
    this.source.checkAttached();
    if (this.source.isInMemory(lease)) return this.find(ask, key, lease);
    if (this.#warmed === undefined) return NOT_IN_MEMORY;
    const answers = this.#search(lease, ask, key, this.constants.access.withoutWaiting, true);
    if (answers.outcome(0) === this.constants.outcome.notInMemory) return NOT_IN_MEMORY;
    return this.#onlyResult(lease, ask, answers);
  }

  /** Looks keys up together. A failure among the results is that of its own key alone. */
  *findMany(
    lease: Lease,
    ask: number,
    keys: readonly KeptKey[],
    background: boolean,
    room = keys.length * this.items.usualSize,
  ): Steps<(Found<Item> | IOError)[]> {
    const answers = new Answers(keys.length, room);
    yield* this.searchMany(lease, ask, this.#pack(keys), answers, undefined, background);
    const results = new Array<Found<Item> | IOError>(keys.length);
    // Lines that found no room are asked for again, as many at a time as fit now that their sizes are known.
    const rounds: { indexes: number[]; room: number }[] = [];
    for (let at = 0; at < keys.length; at++) {
      if (answers.outcome(at) !== this.constants.outcome.noRoom) {
        results[at] = this.resultOf(lease, ask, answers, at);
        continue;
      }
      let round = rounds.at(-1);
      if (round === undefined || round.room >= COPIED_BYTES_PER_BATCH)
        rounds.push((round = { indexes: [], room: 0 }));
      round.indexes.push(at);
      round.room += answers.size(at);
    }
    for (const { indexes, room } of rounds) {
      const again = indexes.map((at) => keys[at]);
      const found = yield* this.findMany(lease, ask, again, background, room);
      indexes.forEach((at, index) => (results[at] = found[index]));
    }
    return results;
  }

  /** Puts an answer for each key into `answers`, or only its position into `positions`. */
  *searchMany(
    lease: Lease,
    ask: number,
    { bytes, ends, count }: PackedKeys,
    answers: Answers,
    positions: Float64Array | undefined,
    background: boolean,
  ): Steps<void> {
    const call = this.call(lease, answers, positions === undefined ? answers.copies : undefined);
    this.isCold = (yield addon().lookUpMany(...call, bytes, ends, positions, count, ask, background)) === 1;
    const disorder = answers.disorder();
    this.source.afterSearch(lease);
    if (disorder !== undefined) yield* this.warnOnce(lease, disorder, { background });
  }

  resultOf(lease: Lease, ask: number, answers: Answers, at: number): Found<Item> | IOError {
    const { ask: asks, outcome: outcomes } = this.constants;
    const outcome = answers.outcome(at);
    if (outcome === outcomes.missing) return undefined;
    if (outcome !== outcomes.found) return this.failure(lease, outcome, answers.position(at));
    return ask === asks.lowerBound || ask === asks.upperBound
      ? answers.position(at)
      : this.items.itemOf(answers, at, true);
  }

  /** The error for a line that is too long, or unfinished. */
  failure(lease: Lease, outcome: number, position: number): IOError {
    const { name, path } = mappingOf(lease)?.source ?? {};
    const line = `The line at position ${this.items.offset + position} of ${name}`;
    if (outcome === this.constants.outcome.unfinished) {
      const cure = 'refresh() the file, and make a new SortedLines';
      return new IOError(`${line} was only half written when the file was mapped: ${cure}`, {
        code: 'ERR_LINE_UNFINISHED',
        path,
      });
    }
    const limit = `has more than the ${this.constants.maxLineBytes} bytes that can be searched`;
    return new IOError(
      `${line} ${limit}. If it is a footer or a tail of zeros, leave it out with the end option`,
      {
        code: 'ERR_LINE_TOO_LONG',
        path,
      },
    );
  }

  /** Gives this table's one warning about items that are out of order. */
  *warnOnce(lease: Lease, positions: [earlier: number, later: number], run: Run): Steps<void> {
    const warn = this.#warner;
    this.#warner = undefined;
    if (warn !== undefined) yield* warn(this, lease, positions, run.background);
  }

  #search(lease: Lease, ask: number, key: Uint8Array, access: number, wantsCopy: boolean): Answers {
    const answers = this.#shared;
    if (this.#single?.lease !== lease) this.#single = { lease, searchers: [] };
    const search = (this.#single.searchers[4 * ask + 2 * access + Number(wantsCopy)] ??= addon().newSearcher(
      ...this.call(lease, answers, wantsCopy ? answers.copies : undefined),
      ask,
      access,
      false,
    ));
    search(key, this.source.heap);
    const disorder = answers.disorder();
    this.source.afterSearch(lease);
    afterArrayAccess(key);
    if (disorder === undefined || this.#warner === undefined) return answers;
    // Finding the cause uses the shared answers too.
    runSync(this.warnOnce(lease, disorder, BLOCKING));
    return this.#search(lease, ask, key, access, wantsCopy);
  }

  #onlyResult(lease: Lease, ask: number, answers: Answers): Found<Item> {
    const found = this.resultOf(lease, ask, answers, 0);
    if (found instanceof IOError) throw found;
    return found;
  }

  #pack(keys: readonly KeptKey[]): PackedKeys {
    let size = 0;
    for (const key of keys) size += typeof key === 'object' ? key.length : WIDEST_NUMBER;
    const bytes = Buffer.allocUnsafe(size);
    const ends = this.items.lead === 0 ? undefined : new Uint32Array(keys.length);
    size = 0;
    for (let at = 0; at < keys.length; at++) {
      const key = this.items.bytesOf(keys[at]);
      bytes.set(key, size);
      size += key.length;
      if (ends !== undefined) ends[at] = size;
    }
    return { bytes: bytes.subarray(0, size), ends, count: keys.length };
  }
}

/** It holds the table weakly, so that a file which stays open does not keep the directory of every index that it ever had. */
function dropperOfDirectory(table: WeakRef<Table<unknown>>): () => void {
  return () => table.deref()?.useDirectoryOf(undefined);
}
