// Finds where a range starts, and reads its items from there, one bounded piece at a time.
import { addon } from '../addon/addon.js';
import type { Outcome } from '../addon/handles.js';
import type { Access } from '../addon/search-calls.js';
import type { Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { Answers, MOST_ITEMS_IN_PIECE, SHARED_ROOM, type Sample } from './answers.js';
import { LOOKUP_THREADS, mayRunOnLoop } from './pool-share.js';
import type { Table } from './table.js';

const ITEMS_IN_FIRST_PIECE = 128;
const FIRST_GUESS_AT_LINE = 64;
const MOST_BYTES_AHEAD = 1 << 20;
const LONGEST_PIECE_TOUCHED = 16 << 10;

/** One end of a range: the lower bound of a key, or its `upper` bound. */
export interface Limit {
  key: Uint8Array;
  upper: boolean;
}

/** Which items to read. An end without a limit is open. */
export interface Selection {
  low?: Limit | undefined;
  high?: Limit | undefined;
  /** Where to start, in place of a limit. */
  position?: number;
  reverse: boolean;
  limit: number;
}

export class Cursor<Out> {
  readonly #table: Table<unknown>;
  readonly #selection: Selection;
  readonly #take: (answers: Answers, at: number) => Out;
  /** The last item so far, so that the order is also checked from one piece to the next. */
  #previous: Sample | undefined;
  /** Where the next item starts, or in reverse where it ends. It is not known before the first read. */
  #position: number | undefined;
  #itemsLeft: number;
  #itemsWanted = ITEMS_IN_FIRST_PIECE;
  #itemSize: number;
  #bytesRead = 0;

  /** `take` makes what the caller wants of each item. */
  constructor(table: Table<unknown>, selection: Selection, take: (answers: Answers, at: number) => Out) {
    this.#table = table;
    this.#selection = selection;
    this.#take = take;
    this.#position = selection.position;
    this.#itemsLeft = selection.limit;
    this.#itemSize = table.items.lead === 0 ? table.items.unit : FIRST_GUESS_AT_LINE;
  }

  static over<Item>(table: Table<Item>, selection: Selection): Cursor<Item> {
    return new Cursor(table, selection, (answers, at) => table.items.itemOf(answers, at, false));
  }

  get isOver(): boolean {
    return this.#itemsLeft === 0 || this.#position === (this.#selection.reverse ? 0 : this.#table.end);
  }

  /** The next items, which are none only at the end. */
  *read(lease: Lease, run: Run): Steps<Out[]> {
    const table = this.#table;
    const { outcomes } = table;
    this.#position ??= yield this.#seek(lease, run);
    while (!this.isOver) {
      const [offset, length] = this.#pieceAt(this.#position);
      const answers = yield* this.#readPiece(lease, this.#position, offset, length, run);
      table.source.afterSearch(lease);

      const items: Out[] = [];
      while (items.length < this.#itemsLeft && answers.outcomes[items.length] === outcomes.found)
        items.push(this.#take(answers, items.length));
      const outcome = answers.outcomes[items.length];
      const position = answers.positions[items.length];
      if (items.length > 0) this.#advance(answers, items.length, this.#position);
      if (outcome === outcomes.missing) this.#itemsLeft = 0;
      yield* table.warnOnce(lease, answers.metDisorder(), run);
      // If a failure has followed these items, the next read meets it again, and throws.
      if (items.length > 0 || outcome === outcomes.missing) return items;

      if (outcome !== outcomes.noRoom) throw table.failure(lease, outcome, position);
      // No line lies whole in the piece, so a longer one is tried.
      if (this.#selection.reverse ? offset === 0 : offset + length === table.items.size) this.#itemsLeft = 0;
      else if (length > addon().maxLineBytes + '\n\r\n'.length)
        throw table.failure(lease, outcomes.tooLong, offset + 1);
      this.#itemSize = 4 * length;
    }
    return [];
  }

  #seek(lease: Lease, run: Run): Outcome {
    const table = this.#table;
    const { low, high, reverse } = this.#selection;
    const from = reverse ? high : low;
    if (from === undefined) return reverse ? table.end : 0;
    const ask = from.upper ? 'upperBound' : 'lowerBound';
    if (!run.background) return table.find(ask, from.key, lease);
    const answers = mayRunOnLoop(1) ? table.searchInMemory(ask, from.key, lease) : undefined;
    return answers ? table.resultOf(lease, ask, answers, 0) : table.findInBatch(ask, from.key, lease);
  }

  #pieceAt(position: number): [offset: number, length: number] {
    const { unit, lead, size } = this.#table.items;
    const fitting = Math.floor(SHARED_ROOM / (this.#itemSize + lead));
    const length = Math.max(Math.min(this.#itemsWanted, this.#itemsLeft, fitting), 1) * this.#itemSize + lead;
    const at = position * unit;
    const offset = Math.max(at - (this.#selection.reverse ? length : lead), 0);
    return [offset, Math.min(this.#selection.reverse ? at : offset + length, size) - offset];
  }

  #advance(answers: Answers, count: number, from: number): void {
    this.#position = answers.positions[this.#selection.reverse ? count - 1 : count];
    this.#itemsLeft -= count;
    this.#itemsWanted = Math.min(4 * this.#itemsWanted, MOST_ITEMS_IN_PIECE);
    const { unit, lead, keyReach } = this.#table.items;
    if (!this.isOver) this.#previous = answers.sample(count - 1, keyReach);
    const bytes = Math.abs(this.#position - from) * unit;
    this.#bytesRead += bytes;
    // The next lines are expected to be as long as these were, or a little longer.
    if (lead > 0) this.#itemSize = Math.ceil((1.25 * bytes) / count);
  }

  *#readPiece(lease: Lease, position: number, offset: number, length: number, run: Run): Steps<Answers> {
    const table = this.#table;
    const { source } = table;
    const { low, high, reverse } = this.#selection;
    const ahead = Math.min(4 * this.#bytesRead, this.#itemsLeft * this.#itemSize, MOST_BYTES_AHEAD);
    const read = (answers: Answers, access: Access, background: boolean): Outcome =>
      addon().readPiece(
        ...table.call(lease, answers),
        ...([low?.key, low?.upper === true, high?.key, high?.upper === true] as const),
        ...([this.#previous?.bytes, this.#previous?.position ?? 0] as const),
        ...([offset, length, position, reverse, ahead, access, background] as const),
      );

    if (length <= SHARED_ROOM && (!run.background || mayRunOnLoop(this.#itemsWanted))) {
      source.checkAttached();
      // A blocking range has just touched the start of its first piece, when it looked for its position.
      const isTouched = !run.background && this.#bytesRead === 0 && length < LONGEST_PIECE_TOUCHED;
      const shared = Answers.shared();
      void read(shared, isTouched || source.isInMemory(lease) ? 'touch' : 'withoutWaiting', false);
      if (shared.outcomes[0] !== table.outcomes.notInMemory) return shared;
    }
    const own = new Answers(Math.min(this.#itemsWanted, this.#itemsLeft) + 1, length);
    yield* source.onThread(LOOKUP_THREADS, run, (background) => read(own, 'expectCold', background));
    return own;
  }
}
