import { join } from 'node:path';
import { expect, inject } from 'vitest';
import { start } from '../support/child.js';

/** A user's project, with the tarball installed. */
export const project: string = inject('project');
export const installed = join(project, 'node_modules/nio-native');
export const node = process.execPath;
export const tool = (name: string) => join(project, 'node_modules/.bin', name);

/** Runs a command in `cwd`, expects a clean exit, and returns all that it printed. */
export async function succeed(command: string[], { cwd = project, env = {} } = {}) {
  const { code, signal, timedOut, stdout, stderr } = await start(['env', '-C', cwd, ...command], {
    env,
    timeout: 600_000,
  }).exited;
  expect({ code, signal, timedOut }, stdout + stderr).toEqual({ code: 0, signal: null, timedOut: false });
  return stdout + stderr;
}

/** Runs project/checks.cjs on a runtime, and returns the line that says what became of devices. */
export async function passChecks(runtime: string[], options?: Parameters<typeof succeed>[1]) {
  const output = await succeed([...runtime, 'programs/run-checks.mjs'], options);
  expect(output).toMatch(/^All \d\d checks passed$/m);
  return /^Devices: (.*)$/m.exec(output)[1];
}
