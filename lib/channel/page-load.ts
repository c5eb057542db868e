import { addon } from '../addon/addon.js';
import type { MemoryHandle } from '../addon/handles.js';
import type { Wait } from '../wait/wait.js';

/** The wait while another thread reads in a range of a mapping. A Sync call skips it, and touches the pages itself. */
export class PageLoad implements Wait {
  isOver = false;
  #resume: (() => void) | undefined;
  #job: Promise<void> | undefined;

  constructor(readonly range: readonly [memory: MemoryHandle, offset: number, length: number]) {}

  listen(resume: () => void): void {
    this.#resume = resume;
    this.#job ??= Promise.resolve(addon().load(...this.range, true)).then(() => {
      this.isOver = true;
      this.#resume?.();
    });
  }

  block(): boolean {
    return this.cancel();
  }

  /** The thread may go on, since it has its own hold on the mapping. */
  cancel(): boolean {
    this.#resume = undefined;
    return (this.isOver = true);
  }
}
