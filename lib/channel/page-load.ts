import { addon } from '../addon/addon.js';
import type { LeasedMemory } from '../memory/lease.js';
import type { Wait } from '../wait/wait.js';

/** The wait while another thread reads in a range of a mapping. A Sync call skips it, and touches the pages itself. */
export class PageLoad implements Wait {
  isOver = false;
  #resume: (() => void) | undefined;
  #hasStarted = false;

  constructor(
    readonly memory: LeasedMemory,
    readonly offset: number,
    readonly length: number,
  ) {}

  listen(resume: () => void): void {
    this.#resume = resume;
    if (!this.#hasStarted) void this.#load();
  }

  block(): boolean {
    return this.cancel();
  }

  cancel(): boolean {
    this.#resume = undefined;
    return (this.isOver = true);
  }

  // The thread goes on after a `cancel`. It counts as a call in flight, so that a `truncate` warns it of the cut.
  async #load(): Promise<void> {
    this.#hasStarted = true;
    this.memory.retain();
    await addon().load(this.memory.handle, this.offset, this.length, true);
    this.memory.release();
    this.isOver = true;
    this.#resume?.();
  }
}
