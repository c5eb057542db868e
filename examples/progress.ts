/** A function that shows how far `task` has got on standard error: in place on a terminal, else by quarters. */
export function progressMeter(task: string, total: number): (done: number) => void {
  const { stderr } = process;
  const step = stderr.isTTY ? 1 : 25;
  let shown = -1;
  return (done) => {
    const percent = total === 0 ? 100 : Math.floor((100 * done) / total / step) * step;
    if (percent === shown) return;
    shown = percent;
    stderr.write(
      stderr.isTTY ? `\r${task}: ${percent}%${percent === 100 ? '\n' : ''}` : `${task}: ${percent}%\n`,
    );
  };
}
