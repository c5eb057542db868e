// The warning about items that are out of order. To name a cause, it reads items from all over the data.
import { IOError, MappingFaultError } from '../errors.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import type { Answers, Disorder, Sample } from './answers.js';
import { Cursor } from './cursor.js';
import { mappingOf } from './searched-bytes.js';
import type { Table } from './table.js';

const PLACES = 8;
const ITEMS_AT_EACH = 64;
const BYTES_AT_EACH = 16 << 10;
// Samples are whole items, so larger records are named by their numbers alone.
const LARGEST_SAMPLE = 1 << 20;

/** It takes no signal, since an abort would lose the only warning. */
export function* warnOfDisorder(
  table: Table<unknown>,
  lease: Lease,
  [earlier, later]: Disorder,
  background: boolean,
): Steps<void> {
  const limit = Math.min(ITEMS_AT_EACH, Math.ceil(BYTES_AT_EACH / table.items.usualSize));
  const spread = Array.from({ length: PLACES }, (_, place) => Math.floor((table.end * place) / PLACES));
  const found = new Map<number, Sample>();
  const take = (answers: Answers, at: number): unknown =>
    found.set(answers.positions[at], answers.sample(at));
  const places = table.items.usualSize > LARGEST_SAMPLE ? [] : [earlier, later, ...spread, table.end];
  for (const position of places) {
    const cursor = new Cursor(table, { position, reverse: position === table.end, limit }, take);
    try {
      while (!cursor.isOver) yield* cursor.read(lease, { background });
    } catch (error) {
      // A line that cannot be read concerns only the calls that want it.
      if (!(error instanceof IOError) || error instanceof MappingFaultError) throw error;
    }
  }
  const samples = [...found.values()].sort((left, right) => left.position - right.position);
  const name = mappingOf(lease)?.source.name ?? 'The buffer';
  const { items } = table;
  const pair = `${items.describe(later, found.get(later))} follows ${items.describe(earlier, found.get(earlier))}`;
  process.emitWarning(
    `${name} is out of order, so lookups will miss keys: ${pair}. ${items.cureFor(samples)}`,
    { code: 'NIO_UNSORTED' },
  );
}
