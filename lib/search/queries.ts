// Completes a Table with the two parts that are built on it: its batches and its warning.
import { refuseUnknownOptions, warnOfUnknownOptions } from '../option-names.js';
import type { Ask } from '../addon/search-calls.js';
import { signalOf, throwIfAborted, type AbortOptions } from '../wait/options.js';
import { rejectingIfThrown, type Run } from '../wait/run.js';
import { untilAborted } from '../wait/until-aborted.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import type { Disorder } from './answers.js';
import { Batcher } from './batcher.js';
import { warnOfDisorder } from './disorder.js';
import type { KeptKey } from './items.js';
import { Table, type Results } from './table.js';

export class Queries<Item> extends Table<Item> {
  readonly #batchers: Partial<Record<Ask, Batcher>> = {};

  /** An awaited `get` or `floor`, with the arguments as the caller gave them. */
  lookUp(ask: 'get' | 'floor', key: unknown, options: AbortOptions | undefined): Promise<Item | undefined> {
    return rejectingIfThrown(() => {
      const signal = signalOf(options);
      if (options !== undefined)
        (ask === 'get' ? warnOfUnknownOptions : refuseUnknownOptions)(options, ['signal']);
      const kept = this.items.keep(key);
      const lease = this.source.open();
      throwIfAborted(signal);
      return untilAborted(this.findInBatch(ask, kept, lease), signal);
    });
  }

  findInBatch<Asked extends Ask>(ask: Asked, key: KeptKey, lease: Lease): Promise<Results<Item>[Asked]> {
    return (this.#batchers[ask] ??= new Batcher(this, ask)).find(key, lease) as Promise<Results<Item>[Asked]>;
  }

  protected warn(lease: Lease, disorder: Disorder, run: Run): Steps<void> {
    return warnOfDisorder(this, lease, disorder, run.background);
  }
}
