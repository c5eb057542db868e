import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/files.js';
import { isEmulated, needsProgram } from '../support/machine.js';
import { scenario } from '../support/scenario.js';

const borrowing = `const fd = fs.openSync(path); const channel = FileChannel.from(fd); fs.closeSync(fd);`;

// The last close of a removed file frees its pages and blocks, which takes long for a large one.
test.for([
  ['close', `const channel = FileChannel.openSync(path, 'r+'); channel.map('READ_ONLY', 0, 1).close();`],
  ['closeSync', `const channel = FileChannel.openSync(path, 'r+');`],
  ['close', borrowing],
  ['closeSync', `${borrowing} channel.tryLock(0, 1, true);`],
])(
  '%s leaves the last descriptor of a replaced file to another thread: %s',
  async ([close, open], context) => {
    needsProgram(context, 'strace');
    context.skip(isEmulated, 'strace would trace the emulator');
    const directory = temporaryDirectory();
    await scenario(
      `
    makeFile(2 ** 21);
    ${open}
    fs.renameSync(makeFile(1, directory + '/next'), path);
    await channel.${close}();
    const isOurs = (fd) => { try { return fs.readlinkSync('/proc/self/fd/' + fd).startsWith(path); } catch {} };
    while (fs.readdirSync('/proc/self/fd').some(isOurs)) await sleep(5);
    fs.writeFileSync(directory + '/pid', String(process.pid));
  `,
      {
        args: [directory],
        // With io_uring, libuv would close without a system call to see.
        env: { UV_USE_IO_URING: '0' },
        wrapper: ['strace', '-f', '-y', '-e', 'close', '-o', `${directory}/trace`],
      },
    );
    const closes = readFileSync(`${directory}/trace`, 'utf8').match(/^\d+(?= +close\(.*deleted)/gm);
    expect(closes?.length).toBeGreaterThan(0);
    expect(closes?.at(-1)).not.toBe(readFileSync(`${directory}/pid`, 'utf8'));
  },
);
