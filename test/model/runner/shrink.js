// Makes a failing program short, by leaving out ever smaller runs of steps while it still fails in the same way.

const kindOf = ({ summary }) => summary.replace(/\d+/g, '');

/** `replay(program)` gives a failure or undefined. The result is the shortest failure found in `seconds`. */
export async function shrink(failure, replay, seconds) {
  const deadline = Date.now() + 1000 * seconds;
  let best = failure;
  let length = Math.ceil(best.program.length / 2);
  while (length > 0) {
    const before = best;
    // Later steps go first, since they depend on earlier ones.
    for (let end = best.program.length; end > 0; end = Math.min(end - length, best.program.length)) {
      if (Date.now() > deadline) return best;
      const found = await replay(best.program.filter((_, at) => at < end - length || at >= end));
      if (found && kindOf(found) === kindOf(failure)) best = found;
    }
    if (length > 1) length = Math.ceil(Math.min(length, best.program.length) / 2);
    else if (best === before) break;
  }
  return best;
}
