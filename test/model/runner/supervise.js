// Runs one job in a child process, and turns a crash or a hang of that process into a failure like any other.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseProgram } from './program.js';

const CHILD = fileURLToPath(new URL('child.js', import.meta.url));

function killGroup(child) {
  try {
    process.kill(-child.pid, 'SIGKILL');
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

/** Waits for the child's end, and ends it when its journal has not changed for `patience` ms. */
async function watch(child, journalPath, patience) {
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  let hung = false;
  const watchdog = setInterval(() => {
    hung ||= Date.now() - fs.statSync(journalPath).mtimeMs > patience;
    if (hung) killGroup(child);
  }, 250);
  const stop = () => killGroup(child);
  process.on('exit', stop);
  const [code, signal] = await once(child.on('exit', stop), 'close');
  process.off('exit', stop);
  clearInterval(watchdog);
  return { ending: hung ? 'The process hung' : `The process ended with ${signal ?? code}`, output };
}

/** Gives `{ steps, programs, tally }`, and after a failure also `failure: { summary, details, program }`. */
export async function supervise(job) {
  const directory = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'nio-model-')));
  const [jobPath, journalPath, reportPath] = ['job', 'journal', 'report'].map((name) =>
    join(directory, name),
  );
  try {
    fs.writeFileSync(jobPath, JSON.stringify({ ...job, directory, journalPath, reportPath }));
    fs.writeFileSync(journalPath, '');
    const child = spawn(process.execPath, ['--expose-gc', CHILD, jobPath], {
      stdio: ['ignore', 'pipe', 'pipe'],
      detached: true,
    });
    const { ending, output } = await watch(child, journalPath, job.patience);
    const report = fs.existsSync(reportPath)
      ? JSON.parse(fs.readFileSync(reportPath, 'utf8'))
      : { tally: {}, failure: { summary: ending, details: ending } };
    if (report.failure) {
      report.failure.details += `\n${output}`;
      const journal = fs.readFileSync(journalPath, 'utf8');
      report.failure.program = parseProgram(journal);
      report.programs = parseInt(journal) || 0;
    }
    return report;
  } finally {
    fs.rmSync(directory, { recursive: true, force: true });
  }
}
