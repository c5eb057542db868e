import { once } from 'node:events';
import { readdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { start } from '../support/child.js';
import { temporaryDirectory } from '../support/files.js';

const launch = (args, directory) =>
  start([process.execPath, 'out/examples/index-server/main.js', ...args], { env: { TMPDIR: directory } });

test('by default it swaps the index without failing a request, ends, and leaves nothing behind', async () => {
  const directory = temporaryDirectory();
  const { code, stdout, stderr } = await launch([], directory).exited;
  expect([code, readdirSync(directory)]).toEqual([0, []]);
  expect(stdout).toMatch(
    /2 processes serve 2097152 records.*\n.*\d{3,} requests answered from version 1, \d{3,} from version 2, 0 failed/,
  );
  expect(stderr).toContain('Building version 2: 100%');
});

test('with --serve it answers lookups, refuses bad ones, and outlives a truncated index', async () => {
  const directory = temporaryDirectory();
  const { child, exited } = launch(['--serve', '--size', '1M', '--workers', '1'], directory);
  onTestFinished(() => void child.kill());
  let output = '';
  child.stdout.on('data', (text) => (output += text));
  while (!output.includes('Serving until')) await once(child.stdout, 'data');
  const ask = async (query) => {
    const response = await fetch(`${/http:\/\/127.0.0.1:\d+/.exec(output)}${query}`);
    return [response.status, await response.json()];
  };
  expect(await ask('/lookup?key=11&key=12&key=999999999')).toEqual([
    200,
    { 11: '1102', 12: null, 999999999: null },
  ]);
  expect([await ask('/floor?key=12'), await ask('/floor?key=-1')]).toEqual([
    [200, { record: ['11', '1102'] }],
    [200, { record: null }],
  ]);
  expect(await ask('/range?lt=12&reverse=true&limit=1')).toEqual([
    200,
    { records: [['11', '1102']], more: true },
  ]);
  expect((await ask('/range?lte=11'))[1]).toMatchObject({ records: { length: 2 }, more: false });
  expect([(await ask('/lookup?key=1.5'))[0], (await ask('/'))[0]]).toEqual([400, 404]);
  truncateSync(join(directory, readdirSync(directory)[0], 'index'));
  expect(await ask('/lookup?key=11')).toEqual([
    500,
    { error: expect.stringMatching(/truncated to 0 bytes/) },
  ]);
  child.kill('SIGINT');
  expect([(await exited).code, readdirSync(directory)]).toEqual([130, []]);
});

test('a bad option is explained', async () => {
  expect(await launch(['--size', 'lots'], temporaryDirectory()).exited).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/--size lots.*\nUsage/),
  });
});
