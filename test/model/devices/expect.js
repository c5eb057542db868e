import { inspect } from 'node:util';

/** Throws unless `holds`. The first line of the error is the same for all failures of a kind, as shrinking needs. */
export function expect(holds, fault, facts = {}) {
  if (!holds) throw new Error(`${fault}\n${inspect(facts, { maxArrayLength: 20 })}`);
}
