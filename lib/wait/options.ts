// What calls that wait have in common: their options and aborting.
import { checkOptions, illegalArgument } from '../arguments.js';
import { AbortError } from '../errors.js';

/** The last argument of a call that can wait. */
export interface AbortOptions {
  /** Ends the call with an `AbortError`. Aborting never closes a channel. */
  signal?: AbortSignal | undefined;
}

/** The last argument of a call that can wait without bound. */
export interface WaitOptions extends AbortOptions {
  /** Milliseconds after which the whole call ends with a `TimeoutError`. There is no limit by default. */
  timeout?: number | undefined;
}

// The longest delay that setTimeout takes.
const MAX_TIMEOUT = 0x7fffffff;

/** Goes by shape, since jsdom and other realms have `AbortSignal` classes of their own. */
function isSignal(value: unknown): value is AbortSignal {
  const signal = value as Partial<AbortSignal> | null | undefined;
  return (
    typeof signal?.aborted === 'boolean' &&
    typeof signal.addEventListener === 'function' &&
    typeof signal.removeEventListener === 'function'
  );
}

/** Checks `options` and returns its signal. */
export function signalOf(options: AbortOptions | undefined): AbortSignal | undefined {
  if (options === undefined) return undefined;
  if (isSignal(options)) throw illegalArgument('options', 'an object such as { signal }', options);
  const signal: unknown = checkOptions(options).signal;
  if (signal === undefined || isSignal(signal)) return signal;
  throw illegalArgument('signal', 'an AbortSignal', signal);
}

/** Checks `options` and returns its timeout, or `undefined` for no limit. */
export function timeoutOf(options: Pick<WaitOptions, 'timeout'> | undefined): number | undefined {
  if (options === undefined) return undefined;
  const timeout: unknown = checkOptions(options).timeout;
  if (timeout === undefined || timeout === Infinity) return undefined;
  if (typeof timeout === 'number' && timeout >= 0 && timeout <= MAX_TIMEOUT) return timeout;
  throw illegalArgument('timeout', `from 0 to ${MAX_TIMEOUT} milliseconds, or Infinity`, timeout);
}

export function abortError(signal: AbortSignal): AbortError {
  return new AbortError('The operation was aborted', { cause: signal.reason });
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal);
}

/**
 * Takes the options off the end of a call whose `count` arguments before them are optional. Those may be
 * skipped with `undefined` only on the way to the options; on its own, `undefined` stays to be refused.
 */
export function splitOptions(
  args: readonly unknown[],
  count: number,
): [positional: readonly unknown[], options: AbortOptions | undefined] {
  const last = args.at(-1);
  const hasOptions = args.length === count + 1 || (typeof last === 'object' && last !== null);
  if (!hasOptions) return [args, undefined];
  let end = args.length - 1;
  while (end > 0 && args[end - 1] === undefined) end--;
  return [args.slice(0, end), last as AbortOptions | undefined];
}
