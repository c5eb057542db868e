// Keeps operations from hogging the thread, whether they all succeed at once or get nowhere.
import { performance } from 'node:perf_hooks';
import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { addon } from '../native.js';
import type { Wait } from './steps.js';

// How long all channels together may go on before the event loop gets a turn.
const RUN_MILLISECONDS = 2;
const LONGEST_PAUSE_MILLISECONDS = 32;

let runStart: number | undefined;
let deferred: (() => void)[] = [];

function endRun(): void {
  const due = deferred;
  runStart = undefined;
  deferred = [];
  for (const action of due) action();
}

/** Whether the event loop is due for a turn. */
export function isLoopStarved(): boolean {
  if (runStart !== undefined) return performance.now() - runStart > RUN_MILLISECONDS;
  runStart = performance.now();
  setImmediate(endRun);
  return false;
}

/** Runs `action` after the turn that {@link isLoopStarved} has just asked for. Actions keep their order. */
export function afterLoopTurn(action: () => void): void {
  deferred.push(action);
}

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
    addon().sleep(Math.min(milliseconds, this.#milliseconds));
    this.#milliseconds -= milliseconds;
    return this.#milliseconds <= 0 && this.cancel();
  }

  cancel(): boolean {
    clearTimeout(this.#timer);
    return true;
  }
}
