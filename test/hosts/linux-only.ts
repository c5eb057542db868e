// Skips, on the POSIX variant, the tests of what only Linux can do. A pattern matches "file > group > test".
import { beforeEach } from 'vitest';
import { addon } from '../../dist/addon/addon.js';

const LINUX_ONLY: [reason: string, tests: RegExp][] = [
  ['it says so itself', /on Linux/],
  ['devices', /^test\/(device\/|addon\/trace)|run on a DeviceChannel|^test\/net\/.*FIFO/],
  ['vm.max_map_count', /vm\.max_map_count/],
  ['growing a file by a hole', /unless it is sparse|a sparse write is a fault|growth from nothing/],
];

if (addon().hasDevices)
  throw new Error('The addon is not the POSIX variant: build it with NIO_PLATFORM=posix');

beforeEach(({ task, skip }) => {
  const [reason] = LINUX_ONLY.find(([, tests]) => tests.test(task.fullName)) ?? [];
  skip(reason !== undefined, `Linux only: ${reason}`);
});
