// Keeps operations from hogging the thread, whether they all succeed at once or get nowhere.
import { clearTimeout, setTimeout } from 'node:timers';
import { afterLoopTurn, isLoopStarved } from '../wait/loop-turns.js';
import { blockFor } from '../wait/options.js';
import type { Wait } from './steps.js';

const LONGEST_PAUSE_MILLISECONDS = 32;

class LoopTurn implements Wait {
  #isOver = false;

  listen(resume: () => void): void {
    afterLoopTurn(() => {
      if (!this.#isOver) resume();
    });
  }

  block(): boolean {
    return this.cancel();
  }

  cancel(): boolean {
    return (this.#isOver = true);
  }
}

/** What to yield between two system calls. */
export function breather(): Wait | undefined {
  return isLoopStarved() ? new LoopTurn() : undefined;
}

/** A pause that doubles with each attempt that got nowhere, for a device that cannot say when to try again. */
export class Pause implements Wait {
  #milliseconds: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(earlierPauses: number) {
    this.#milliseconds = Math.min(2 ** earlierPauses, LONGEST_PAUSE_MILLISECONDS);
  }

  listen(resume: () => void): void {
    this.#timer = setTimeout(resume, this.#milliseconds);
  }

  block(milliseconds: number): boolean {
    blockFor(Math.min(milliseconds, this.#milliseconds));
    this.#milliseconds -= milliseconds;
    return this.#milliseconds <= 0 && this.cancel();
  }

  cancel(): boolean {
    clearTimeout(this.#timer);
    return true;
  }
}
