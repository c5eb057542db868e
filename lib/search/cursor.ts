// Reads items in order, one bounded piece at a time.
import { addon } from '../addon/addon.js';
import type { Outcome } from '../addon/handles.js';
import type { Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { Answers, MOST_ITEMS_IN_PIECE, type Sample } from './answers.js';
import { LOOKUP_THREADS, mayRunOnLoop, type PoolShare } from './pool-share.js';
import { resultOf } from './searched-bytes.js';
import type { Table } from './table.js';

const ITEMS_IN_FIRST_PIECE = 128;
const FIRST_GUESS_AT_LINE = 64;
const MOST_BYTES_AHEAD = 1 << 20;

/** One end of a range: the lower bound of a key, or its `upper` bound. */
export interface Limit {
  key: Uint8Array;
  upper: boolean;
}

/** Which items to read. An end without a limit is open. */
export interface Selection {
  low?: Limit | undefined;
  high?: Limit | undefined;
  reverse: boolean;
  limit: number;
}

export class Cursor<Out> {
  readonly #table: Table<unknown>;
  readonly #selection: Selection;
  readonly #take: (answers: Answers, at: number) => Out;
  readonly #threads: PoolShare;
  /** The last item so far, so that the order is also checked from one piece to the next. */
  #previous: Sample | undefined;
  /** Where the next item starts, or in reverse where it ends. */
  #position: number;
  #itemsLeft: number;
  #itemsWanted = ITEMS_IN_FIRST_PIECE;
  #itemSize: number;
  #bytesRead = 0;

  /** `take` makes what the caller wants of each item. */
  constructor(
    table: Table<unknown>,
    selection: Selection,
    position: number,
    take: (answers: Answers, at: number) => Out,
    threads = LOOKUP_THREADS,
  ) {
    this.#table = table;
    this.#selection = selection;
    this.#take = take;
    this.#threads = threads;
    this.#position = position;
    this.#itemsLeft = selection.limit;
    this.#itemSize = table.items.lead === 0 ? table.items.unit : FIRST_GUESS_AT_LINE;
  }

  get isOver(): boolean {
    return this.#itemsLeft === 0 || this.#position === (this.#selection.reverse ? 0 : this.#table.end);
  }

  /** The next items, which are none only at the end. */
  *read(lease: Lease, run: Run): Steps<Out[]> {
    const table = this.#table;
    const { outcome: outcomes, maxLineBytes } = table.constants;
    while (!this.isOver) {
      const [offset, length] = this.#nextPiece();
      const answers = yield* this.#readPiece(lease, offset, length, run);
      const disorder = answers.disorder();
      table.source.afterSearch(lease);

      const items: Out[] = [];
      while (items.length < this.#itemsLeft && answers.outcome(items.length) === outcomes.found)
        items.push(this.#take(answers, items.length));
      const outcome = answers.outcome(items.length);
      const position = answers.position(items.length);
      if (items.length > 0) this.#advance(answers, items.length);
      if (outcome === outcomes.missing) this.#itemsLeft = 0;
      if (disorder !== undefined) yield* table.warnOnce(lease, disorder, run);
      // A failure after some items comes again with the next piece.
      if (items.length > 0 || outcome === outcomes.missing) return items;

      if (outcome !== outcomes.noRoom) throw table.failure(lease, outcome, position);
      // No line lies whole in the piece.
      if (this.#selection.reverse ? offset === 0 : offset + length === table.items.size) this.#itemsLeft = 0;
      else if (length > maxLineBytes + '\n\r\n'.length)
        throw table.failure(lease, outcomes.tooLong, offset + 1);
      this.#itemSize = 4 * length;
    }
    return [];
  }

  #nextPiece(): [offset: number, length: number] {
    const { unit, lead, size } = this.#table.items;
    const fitting = Math.floor(Answers.shared().copies.length / (this.#itemSize + lead));
    const count = Math.max(Math.min(this.#itemsWanted, this.#itemsLeft, fitting), 1);
    const length = count * this.#itemSize + lead;
    const at = this.#position * unit;
    const offset = Math.max(at - (this.#selection.reverse ? length : lead), 0);
    return [offset, Math.min(this.#selection.reverse ? at : offset + length, size) - offset];
  }

  #advance(answers: Answers, count: number): void {
    const from = this.#position;
    this.#position = answers.position(this.#selection.reverse ? count - 1 : count);
    this.#itemsLeft -= count;
    this.#itemsWanted = Math.min(4 * this.#itemsWanted, MOST_ITEMS_IN_PIECE);
    const { unit, lead, keyReach } = this.#table.items;
    if (!this.isOver) this.#previous = answers.sample(count - 1, keyReach);
    const bytes = Math.abs(this.#position - from) * unit;
    this.#bytesRead += bytes;
    // With some room to spare, since the next lines may be longer.
    if (lead > 0) this.#itemSize = Math.ceil((1.25 * bytes) / count);
  }

  *#readPiece(lease: Lease, offset: number, length: number, run: Run): Steps<Answers> {
    const table = this.#table;
    const { source } = table;
    const { access, outcome: outcomes } = table.constants;
    const { low, high, reverse } = this.#selection;
    const ahead = Math.min(4 * this.#bytesRead, this.#itemsLeft * this.#itemSize, MOST_BYTES_AHEAD);
    const read = (answers: Answers, how: number, background: boolean): Outcome =>
      addon().readPiece(
        ...table.call(lease, answers, answers.copies.subarray(0, length)),
        ...([low?.key, high?.key, this.#previous?.bytes] as const),
        ...([low?.upper === true, high?.upper === true, this.#previous?.position ?? 0] as const),
        ...([offset, this.#position, reverse, ahead, how, background] as const),
      );

    const shared = Answers.shared();
    if (length <= shared.copies.length && (!run.background || mayRunOnLoop(this.#itemsWanted))) {
      source.checkAttached();
      // A blocking search has just touched the first page anyway.
      const touches =
        source.isInMemory(lease) || (!run.background && this.#bytesRead === 0 && length < 2 ** 14);
      void read(shared, touches ? access.touch : access.withoutWaiting, false);
      if (shared.outcome(0) !== outcomes.notInMemory) return shared;
    }
    const own = new Answers(Math.min(this.#itemsWanted, this.#itemsLeft) + 1, length);
    yield* source.onThread(this.#threads, run, (background) =>
      resultOf(read(own, access.expectCold, background)),
    );
    return own;
  }
}
