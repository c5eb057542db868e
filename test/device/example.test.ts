import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { start } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { fifoWithReader, PLENTY, seededBytes, terminal } from './support.js';

const data = seededBytes(PLENTY);
const copy = (...args: string[]) => start([process.execPath, 'out/examples/device-copy.js', ...args]);

function dataFile() {
  const path = temporaryPath();
  writeFileSync(path, data);
  return path;
}

test('device-copy copies a file to a terminal unchanged', async () => {
  const peer = await terminal();
  const [arrived, { code, stderr }] = await Promise.all([
    peer.take(PLENTY),
    copy(dataFile(), peer.path).exited,
  ]);
  expect(arrived.equals(data)).toBe(true);
  expect([code, stderr]).toEqual([0, expect.stringContaining(`Wrote ${PLENTY} bytes to ${peer.path}\n`)]);
});

test('device-copy says how much it wrote before a timeout', async () => {
  const peer = fifoWithReader();
  const { code, stderr } = await copy('--timeout', '50', dataFile(), peer.path).exited;
  expect(code).toBe(1);
  expect(stderr).toContain(`timed out after 50 ms\nWrote ${peer.takeAll().length} bytes`);
});

test.each([
  ['its input', 10],
  ['the device', PLENTY],
])('device-copy shows progress, and stops cleanly at Ctrl-C while it waits for %s', async (_, length) => {
  const peer = fifoWithReader();
  const { child, exited } = copy('--strategy', 'thread', '-', peer.path);
  child.stdin.on('error', () => undefined).write(data.subarray(0, length));
  const first = await peer.take(1);
  await once(child.stderr, 'data');
  child.kill('SIGINT');
  const { code, stderr } = await exited;
  const arrived = Buffer.concat([first, peer.takeAll()]);
  expect(code).toBe(130);
  expect(stderr).toContain(`bytes so far\nInterrupted\nWrote ${arrived.length} bytes`);
  expect(arrived.equals(data.subarray(0, arrived.length))).toBe(true);
});

test('device-copy explains a wrong command line', async () => {
  expect(await copy('-').exited).toMatchObject({ code: 2, stderr: expect.stringContaining('Usage:') });
  expect(await copy(temporaryPath(), '/dev/null').exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('ENOENT'),
  });
});
