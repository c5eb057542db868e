// Keeps a long run of calls that succeed at once from starving timers and I/O.
import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers';
import type { Wait } from './wait.js';

// How long all channels together may go on before the event loop gets a turn.
const RUN_MILLISECONDS = 2;

// A test's fake timers replace `setImmediate` under CommonJS, before or after this is loaded, and may never call back.
const firstSetImmediate = setImmediate;
let runSetImmediate = setImmediate;

let runStart: number | undefined;
let deferred: (() => void)[] = [];

function endRun(): void {
  const due = deferred;
  runStart = undefined;
  deferred = [];
  for (const action of due) action();
}

/** Makes sure that a turn of the event loop will end the current run. Returns when that run began, unless it begins now. */
export function askForLoopTurn(): number | undefined {
  if (runStart !== undefined && runSetImmediate === setImmediate) return runStart;
  runStart = performance.now();
  runSetImmediate = setImmediate;
  firstSetImmediate(endRun);
  if (setImmediate !== firstSetImmediate) setImmediate(endRun);
  return undefined;
}

/** Asks for a turn of the event loop, and says whether that is due. */
export function isLoopStarved(): boolean {
  const start = askForLoopTurn();
  return start !== undefined && performance.now() - start > RUN_MILLISECONDS;
}

/** Runs `action` after the turn that has just been asked for. Actions keep their order. */
export function afterLoopTurn(action: () => void): void {
  deferred.push(action);
}

/** Whether any action waits for that turn. A call that settles at once would overtake it. */
export function isAnyDeferred(): boolean {
  return deferred.length > 0;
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

/** What to yield between two system calls, so that the event loop gets its turn when it is due. */
export function loopTurnIfDue(): Wait | undefined {
  return isLoopStarved() ? new LoopTurn() : undefined;
}
