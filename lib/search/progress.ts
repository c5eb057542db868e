import { checkOptions, illegalArgument } from '../arguments.js';
import type { AbortOptions } from '../wait/options.js';

/** The last argument of a call that works through all of the data. */
export interface ProgressOptions extends AbortOptions {
  /** Called after each step with the bytes done so far and the bytes in all. What it throws ends the call. */
  onProgress?: ((done: number, total: number) => void) | undefined;
}

export const PROGRESS_OPTIONS = ['onProgress', 'signal'];

/** Checks `options` and returns its `onProgress`. */
export function progressOf(options: ProgressOptions | undefined): ProgressOptions['onProgress'] {
  const { onProgress } = checkOptions(options);
  if (onProgress === undefined || typeof onProgress === 'function') return onProgress;
  throw illegalArgument('onProgress', 'a function', onProgress);
}
