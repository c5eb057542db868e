// A call that the process has no means to end is refused, and the channel can still be closed.
import { expect, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { needsPlainProcess, needsProgram } from '../support/machine.js';
import { fifo, PRELUDE } from './support.js';

const LIMIT = `
  import { execFileSync } from 'node:child_process';
  const limit = (option) => execFileSync('prlimit', ['--pid', String(process.pid), option]);
  const message = (call) => call.then(() => 'no error', (error) => error.message);`;

test('without a timer, a call is refused at its start, and one whose thread has a timer still ends', async (context) => {
  needsPlainProcess(context);
  needsProgram(context, 'prlimit');
  const result = await expectScript(
    `${PRELUDE} ${LIMIT}
    const channel = await DeviceChannel.open(path, 'r+', { strategy });
    await channel.write(Buffer.from('a'));
    limit('--sigpending=0');
    print([await message(channel.read(plenty, { timeout: 10 })), await message(channel.write(plenty, { timeout: 10 })), await message(channel.close()), descriptors()]);`,
    { args: [fifo(), 'thread'] },
  );
  expect(result).toEqual([
    expect.stringMatching(/^EAGAIN.*timer_create.*ulimit -i/),
    expect.stringMatching(/timed out after 10 ms$/),
    'no error',
    0,
  ]);
});

test('threads stop short of the address space that Node needs', async (context) => {
  needsPlainProcess(context);
  needsProgram(context, 'prlimit');
  const result = await expectScript(
    `${PRELUDE} ${LIMIT}
    const channels = Array.from({ length: 300 }, () => DeviceChannel.openSync(path, 'r+', { strategy }));
    const used = parseInt(fs.readFileSync('/proc/self/statm', 'utf8')) * Number(execFileSync('getconf', ['PAGESIZE']));
    limit('--as=' + Math.round(Math.max(used * 8 / 7, used + (256 << 20)) + (100 << 20)));
    const reads = channels.map((channel) => message(channel.read(Buffer.alloc(1))));
    const refusal = await Promise.race(reads);
    const room = Buffer.alloc(100 << 20).length;
    await Promise.all(channels.map((channel) => channel.close()));
    print([refusal, room]);
    await released();`,
    { args: [fifo(), 'thread'] },
  );
  expect(result).toEqual([expect.stringMatching(/^ENOMEM.*no thread could be started/), 100 << 20]);
});
