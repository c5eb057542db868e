// Makes a failing program short, by leaving out ever smaller runs of steps while it still fails in the same way.

/** Starting a process costs more than a program does, so several are tried in each. */
const PROGRAMS_PER_PROCESS = 12;

const kindOf = ({ summary }) => summary.replace(/\d+/g, '');

/**
 * Gives the shortest failure found in `seconds`. `replay(programs)` runs them until one fails, and gives that
 * `failure` and the number that `passed`.
 */
export async function shrink(failure, replay, seconds) {
  const deadline = Date.now() + 1000 * seconds;
  let best = failure;
  let length = Math.ceil(best.program.length / 2);
  while (length > 0) {
    const before = best;
    // Later steps go first, since they depend on earlier ones.
    for (let end = best.program.length; end > 0;) {
      if (Date.now() >= deadline) return best;
      const count = Math.min(PROGRAMS_PER_PROCESS, Math.ceil(end / length));
      const ends = Array.from({ length: count }, (_, at) => end - at * length);
      const { failure: found, passed } = await replay(
        ends.map((last) => best.program.filter((_, at) => at < last - length || at >= last)),
      );
      if (found && kindOf(found) === kindOf(failure)) best = found;
      end = Math.min(end - (passed + Number(found !== undefined)) * length, best.program.length);
    }
    if (length > 1) length = Math.ceil(Math.min(length, best.program.length) / 2);
    else if (best === before) break;
  }
  return best;
}
