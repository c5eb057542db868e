// A lease is how Samba and the NFS server learn that someone else wants a file that a client has cached.
import { once } from 'node:events';
import { FileChannel, MappedFile } from 'nio-native';
import { constants } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { start } from '../support/child.js';
import { needsProgram } from '../support/machine.js';
import { fileOf } from '../support/patterns.js';

// Gives the lease up a moment after it has been asked to or, if it is stubborn, when its input ends.
const HOLDER = `
import fcntl, os, signal, sys, time
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGIO])
fcntl.fcntl(os.open(sys.argv[1], os.O_RDWR), fcntl.F_SETLEASE, fcntl.F_WRLCK)
print(flush=True)
signal.sigwait([signal.SIGIO])
sys.stdin.read() if sys.argv[2] == 'stubborn' else time.sleep(0.1)
`;

async function leasedFile(context, manner: 'willing' | 'stubborn') {
  needsProgram(context, 'python3');
  const path = fileOf('data');
  const { child, exited } = start(['python3', '-c', HOLDER, path, manner]);
  onTestFinished(() => void child.kill());
  const isLeased = await Promise.race([
    once(child.stdout, 'data').then(() => true),
    exited.then(() => false),
  ]);
  context.skip(!isLeased, 'this system has no leases');
  return path;
}

test.for([
  ['FileChannel.open', (path) => FileChannel.open(path, 'r+')],
  ['FileChannel.openSync', (path) => FileChannel.openSync(path)],
  ['MappedFile.open', (path) => MappedFile.open(path)],
  ['MappedFile.openSync', (path) => MappedFile.openSync(path, { mode: 'READ_WRITE' })],
] as const)('%s waits for a lease to be given up', async ([, open], context) => {
  const file = await open(await leasedFile(context, 'willing'));
  expect(file.size()).toBe(4);
  await file.close();
});

test('the wait for a lease can be aborted, and O_NONBLOCK declines it', async (context) => {
  const path = await leasedFile(context, 'stubborn');
  await expect(FileChannel.open(path, 'w', { signal: AbortSignal.timeout(50) })).rejects.toMatchObject({
    name: 'AbortError',
  });
  await expect(FileChannel.open(path, constants.O_NONBLOCK)).rejects.toMatchObject({
    code: 'EAGAIN',
    message: expect.stringMatching(/lease/),
  });
});
