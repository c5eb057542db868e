// Runs code in a child process with a time limit, for whatever could crash or hang.
import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));

const TIME_LIMIT = process.env.NIO_TEST_EMULATED === undefined ? 100_000 : 500_000;

export interface ChildOptions {
  /** `process.argv[1]` and on. */
  args?: string[];
  env?: Record<string, string>;
  nodeFlags?: string[];
  /** A command that runs the rest, such as `strace` with its options. */
  wrapper?: string[];
  timeout?: number;
}

/** Starts a command in the project's root. `exited` resolves when it has ended or was killed for taking too long. */
export function start(command: string[], { env, timeout = TIME_LIMIT }: ChildOptions = {}) {
  const child = spawn(command[0], command.slice(1), {
    cwd: projectRoot,
    env: { ...process.env, ...env },
    detached: true,
  });
  let stdout = '';
  let stderr = '';
  let timedOut = false;
  child.stdout.setEncoding('utf8').on('data', (text) => (stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (stderr += text));
  const timer = setTimeout(() => {
    timedOut = true;
    process.kill(-child.pid!, 'SIGKILL');
  }, timeout);
  const exited = new Promise<{
    code: number | null;
    signal: string | null;
    timedOut: boolean;
    stdout: string;
    stderr: string;
  }>((resolve, reject) => {
    child
      .on('error', reject)
      .on('close', (code, signal) => resolve({ code, signal, timedOut, stdout, stderr }));
  }).finally(() => clearTimeout(timer));
  return { child, exited };
}

/** Starts `source` as an ES module, which can import 'nio-native' and call `gc()`. */
function startScript(source: string, options: ChildOptions = {}) {
  const { wrapper = [], nodeFlags = [], args = [] } = options;
  const flags = ['--expose-gc', ...nodeFlags, '--input-type=module', '--eval', source];
  return start([...wrapper, process.execPath, ...flags, '--', ...args], options);
}

export function runScript(source: string, options?: ChildOptions) {
  return startScript(source, options).exited;
}

/** Runs `source`, expects a clean exit, and returns the JSON of the last line that it printed, if any. */
export async function expectScript(source: string, options?: ChildOptions) {
  const { code, signal, timedOut, stdout, stderr } = await runScript(source, options);
  expect({ code, signal, timedOut }, stdout + stderr).toEqual({ code: 0, signal: null, timedOut: false });
  const lastLine = stdout.trimEnd().split('\n').at(-1);
  return lastLine ? JSON.parse(lastLine) : undefined;
}
