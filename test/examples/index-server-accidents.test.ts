// The example server, given bad files and bad requests, and with its processes killed.
import { once } from 'node:events';
import fs from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { start } from '../support/child.js';
import { temporaryDirectory, temporaryPath } from '../support/files.js';

const PATIENT = { timeout: 60_000 };

async function serve(...args) {
  const directory = temporaryDirectory();
  const command = [
    process.execPath,
    'out/examples/index-server/main.js',
    '--serve',
    '--workers',
    '1',
    ...args,
  ];
  const { child } = start(command, { env: { TMPDIR: directory } });
  onTestFinished(() => void child.kill());
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (more) => (output[name] += more));
  while (!output.stdout.includes('Serving until')) await once(child.stdout, 'data');
  const [, port] = /127.0.0.1:(\d+)/.exec(output.stdout);
  // Not fetch, which would mend a bad URL.
  const ask = async (path) => {
    const [response] = await once(get({ host: '127.0.0.1', port, path, agent: false }), 'response');
    return [response.statusCode, JSON.parse(Buffer.concat(await response.toArray()))];
  };
  const prints = (message) => expect.poll(() => output.stderr, PATIENT).toMatch(message);
  return { directory, ask, prints, output };
}

function replace(path, contents) {
  fs.writeFileSync(`${path}.new`, contents);
  fs.renameSync(`${path}.new`, path);
}

test('it refuses half an index, five bytes of text and a bad URL', async () => {
  const { directory, ask, prints } = await serve('--size', '16K');
  const path = join(directory, fs.readdirSync(directory)[0], 'index');
  const whole = fs.readFileSync(path);
  for (const [contents, message] of [
    [whole.subarray(0, 8192), /Not reloaded: .* has 512 of its 1025 records/],
    [whole.subarray(0, 8200), /Not reloaded: .* has 8200 bytes/],
    ['hello', /Not reloaded: .* has 5 bytes/],
  ]) {
    replace(path, contents);
    await prints(message);
    expect(await ask('/lookup?key=10231')).toEqual([200, { 10231: '1023102' }]);
  }
  for (const url of ['//', 'http://[/lookup', '/lookup?key=%FF'])
    expect(await ask(url), url).toEqual([400, { error: 'The URL is malformed' }]);
});

test('it bounds an answer of long lines, and refuses text that ends inside a line', async () => {
  const path = temporaryPath();
  fs.writeFileSync(path, `${'a'.repeat(1_000_000)}\n`.repeat(6) + 'b\n');
  const { ask, prints } = await serve('--lines', path);
  const [status, { lines, more }] = await ask('/lookup?prefix=a&limit=9999');
  expect([status, lines.length, more]).toEqual([200, 4, true]);
  replace(path, 'hello');
  await prints(/Not reloaded: .* ends inside a line/);
  expect(await ask('/lookup?prefix=b')).toEqual([200, { lines: ['b'], more: false }]);
});

test('a process that dies is replaced, on the same port, as soon as the file is good', async () => {
  const path = temporaryPath();
  fs.writeFileSync(path, 'a1\n');
  const { ask, prints, output } = await serve('--lines', path);
  replace(path, 'a2\n');
  await prints(/has reloaded/);
  replace(path, 'b\na\n');
  process.kill(Number(/Process (\d+) has reloaded/.exec(output.stderr)[1]), 'SIGKILL');
  await prints(/is not replaced yet: .* not in byte order/);
  replace(path, 'a3\n');
  await prints(/another has taken its place/);
  expect(await ask('/lookup?prefix=a')).toEqual([200, { lines: ['a3'], more: false }]);
});
