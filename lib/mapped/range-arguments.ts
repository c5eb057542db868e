import { checkRange, noOverload } from '../arguments.js';
import { splitOptions, type AbortOptions } from '../wait/options.js';
import { abortableRun, type Run } from '../wait/run.js';

/** An optional start and length. Without a length the range reaches to the end. */
export type RangeArguments = [] | [start: number] | [start: number, length: number];

/** {@link RangeArguments}, then the options of a call that waits. */
export type WaitingRangeArguments = RangeArguments | [...RangeArguments, options: AbortOptions | undefined];

export function rangeOf(args: readonly unknown[], size: number): [start: number, length: number] {
  if (args.length > 2) throw noOverload(args.length);
  const start = args.length > 0 ? checkRange(args[0], 0, size) : 0;
  const length = args.length > 1 ? args[1] : size - start;
  checkRange(start, length, size);
  return [start, length as number];
}

export function waitingRangeOf(
  args: readonly unknown[],
  size: number,
): [start: number, length: number, run: Run] {
  const [positional, options] = splitOptions(args, 2);
  return [...rangeOf(positional, size), abortableRun(options)];
}
