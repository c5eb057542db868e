// The kernel's own wait for a lock would need a thread for each waiter, and could not be aborted, so waiters
// try again and again. Those that one lock is in the way of stand in a line, and only the first of them tries.
import { Backoff } from '../wait/backoff.js';
import { CallQueue } from '../wait/call-queue.js';
import type { Steps } from '../wait/wait.js';

export const LONGEST_PAUSE_MS = 20;
// With very many lines the pauses grow, so that trying leaves time for the rest of the program.
const TRIES_PER_MS = 10;

const lines = new Map<unknown, CallQueue>();

/**
 * Waits on the event loop until `tryLock` succeeds.
 * @param findObstacle Names the file and the lock that is in the way.
 */
export function* waitInLine(tryLock: () => boolean, findObstacle: () => unknown): Steps<void> {
  let isHeld = tryLock();
  for (let pauses = 0; !isHeld;) {
    const obstacle = findObstacle();
    const line = lines.get(obstacle) ?? new CallQueue();
    lines.set(obstacle, line);
    const turn = line.join();
    try {
      do {
        yield turn.mustWait
          ? turn
          : new Backoff(pauses++, 1, Math.max(LONGEST_PAUSE_MS, lines.size / TRIES_PER_MS));
        isHeld = tryLock();
      } while (!isHeld && findObstacle() === obstacle);
    } finally {
      line.leave(turn);
      if (line.isEmpty) lines.delete(obstacle);
    }
  }
}
