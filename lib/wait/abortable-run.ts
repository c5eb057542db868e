import { warnOfUnknownOptions } from '../option-names.js';
import type { AbortOptions } from './options.js';
import { inBackground, type Run } from './run.js';

/** The run of a promise call, with a warning for any option but `signal` and the `others`. */
export function abortableRun(options: AbortOptions | undefined, ...others: string[]): Run {
  const run = inBackground(options);
  warnOfUnknownOptions(options, [...others, 'signal']);
  return run;
}
