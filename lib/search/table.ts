// The sorted items behind a SortedIndex or a SortedLines, and the lookups in them.
import { IOError } from '../errors.js';
import { addon } from '../addon/addon.js';
import type {
  AnswerArrays,
  Ask,
  IndexHandle,
  Placement,
  SearchCall,
  Searcher,
} from '../addon/search-calls.js';
import { BLOCKING, runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { afterArrayAccess } from '../memory/storage.js';
import { Answers, type Disorder } from './answers.js';
import type { Items, KeptKey } from './items.js';
import { LOOKUP_THREADS } from './pool-share.js';
import { mappingOf, type SearchedBytes } from './searched-bytes.js';

const LARGEST_ITEM_ON_LOOP = 16 << 10;

/** Keys back to back. Without `ends` they all have one size. */
export interface PackedKeys {
  bytes: Uint8Array;
  count: number;
  ends?: Uint32Array;
}

/** What each kind of lookup gives. */
export type Results<Item> = Record<'lowerBound' | 'upperBound' | 'indexOf', number> &
  Record<'get' | 'floor', Item | undefined>;

export abstract class Table<Item> {
  readonly outcomes = addon().searchOutcomes;
  /** The position after the last item. */
  readonly end: number;
  readonly #placement: Placement;
  readonly #shared = Answers.shared();
  readonly #plain: IndexHandle;
  /** The index with the directory that `warm` has made. */
  #warmed: IndexHandle | undefined;
  /** The functions that look one key up, which are bound to the memory of a lease. */
  #searchers: { lease?: Lease } & Partial<Record<Ask, Searcher>> = {};
  #hasWarned = false;

  constructor(
    readonly source: SearchedBytes,
    readonly items: Items<Item>,
  ) {
    source.size = items.offset + items.size;
    this.end = Math.ceil(items.size / items.unit);
    this.#placement = source.placementOf(items.offset);
    this.#plain = this.newIndex(source.open(), false);
  }

  get index(): IndexHandle {
    return this.#warmed ?? this.#plain;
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
    this.#searchers = {};
  }

  /** The first arguments of every search. */
  call(lease: Lease, answers: AnswerArrays, index = this.index): SearchCall {
    return [index, this.source.dataOf(lease), answers];
  }

  /** Looks one key up without blocking, together with the other calls of this turn. */
  abstract findInBatch<Asked extends Ask>(
    ask: Asked,
    key: KeptKey,
    lease: Lease,
  ): Promise<Results<Item>[Asked]>;
  protected abstract warn(lease: Lease, disorder: Disorder, run: Run): Steps<void>;

  /** Looks one key up. It may block. */
  find<Asked extends Ask>(ask: Asked, key: Uint8Array, lease = this.source.open()): Results<Item>[Asked] {
    let answers = this.#searchOne(ask, key, lease, true);
    while (answers.outcomes[0] === this.outcomes.noRoom) {
      const keys = { bytes: key, count: 1, ends: Uint32Array.of(key.length) };
      const roomy = new Answers(1, answers.sizes[0]);
      answers = runSync(this.searchMany(lease, ask, BLOCKING, () => [keys, roomy]));
      afterArrayAccess(key);
    }
    return this.resultOf(lease, ask, answers, 0);
  }

  /** Looks one key up, unless that would wait for the disk. */
  searchInMemory(ask: Ask, key: Uint8Array, lease: Lease): Answers | undefined {
    if (this.items.usualSize > LARGEST_ITEM_ON_LOOP) return undefined;
    this.source.checkAttached();
    const mayTouch = this.source.isInMemory(lease);
    if (!mayTouch && this.#warmed === undefined) return undefined;
    const answers = this.#searchOne(ask, key, lease, mayTouch);
    return answers.outcomes[0] === this.outcomes.notInMemory ? undefined : answers;
  }

  /** Looks keys up together. `prepare` gives them, and the place for their answers, once a thread is free. */
  *searchMany<Found extends AnswerArrays>(
    lease: Lease,
    ask: Ask,
    run: Run,
    prepare: () => [PackedKeys, Found],
  ): Steps<Found> {
    let answers!: Found;
    yield* this.source.onThread(LOOKUP_THREADS, run, (background) => {
      let keys;
      [keys, answers] = prepare();
      return addon().lookUpMany(
        ...this.call(lease, answers),
        keys.bytes,
        keys.ends,
        keys.count,
        ask,
        background,
      );
    });
    this.source.afterSearch(lease);
    if (answers instanceof Answers) yield* this.warnOnce(lease, answers.metDisorder(), run);
    return answers;
  }

  resultOf<Asked extends Ask>(lease: Lease, ask: Asked, answers: Answers, at: number): Results<Item>[Asked] {
    const outcome = answers.outcomes[at];
    const wantsItem = ask === 'get' || ask === 'floor';
    let result;
    if (outcome === this.outcomes.found)
      result = wantsItem ? this.items.itemOf(answers, at, true) : answers.positions[at];
    else if (outcome === this.outcomes.missing) result = wantsItem ? undefined : -1;
    else throw this.failure(lease, outcome, answers.positions[at]);
    return result as Results<Item>[Asked];
  }

  /** The error for a line that is too long, or unfinished. */
  failure(lease: Lease, outcome: number, position: number): IOError {
    const { name, path } = mappingOf(lease)?.source ?? {};
    const [code, problem] =
      outcome === this.outcomes.unfinished
        ? [
            'ERR_LINE_UNFINISHED',
            'was only half written when the file was mapped: refresh() the file, and make a new SortedLines',
          ]
        : [
            'ERR_LINE_TOO_LONG',
            `has more than the ${addon().maxLineBytes} bytes that can be searched. ` +
              'If it is a footer or a tail of zeros, leave it out with the end option',
          ];
    return new IOError(`The line at position ${this.items.offset + position} of ${name} ${problem}`, {
      code,
      path,
    });
  }

  /** Gives this table's one warning about items that are out of order, if a call has met any. */
  *warnOnce(lease: Lease, disorder: Disorder | undefined, run: Run): Steps<void> {
    if (disorder === undefined || this.#hasWarned) return;
    this.#hasWarned = true;
    yield* this.warn(lease, disorder, run);
  }

  #searchOne(ask: Ask, key: Uint8Array, lease: Lease, mayTouch: boolean): Answers {
    const answers = this.#shared;
    if (this.#searchers.lease !== lease) this.#searchers = { lease };
    const search = (this.#searchers[ask] ??= addon().newSearcher(...this.call(lease, answers), ask, false));
    search(key, mayTouch, this.source.heap);
    this.source.afterSearch(lease);
    afterArrayAccess(key);
    if (this.#hasWarned || answers.metDisorder() === undefined) return answers;
    runSync(this.warnOnce(lease, answers.metDisorder(), BLOCKING));
    // Looking for the cause has overwritten the shared answers.
    return this.#searchOne(ask, key, lease, mayTouch);
  }
}

/** It holds the table weakly, so that a file which stays open does not keep the directory of every index that it ever had. */
function dropperOfDirectory(table: WeakRef<Table<unknown>>): () => void {
  return () => table.deref()?.useDirectoryOf(undefined);
}
