// What some tests need of the machine. Each `needs…` call skips the running test, with the reason, if it is missing.
import { execFileSync, spawnSync } from 'node:child_process';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestContext } from 'vitest';
import { projectRoot, type ChildOptions } from './child.js';
import { temporaryDirectory, temporaryPath } from './files.js';

export const isEmulated = process.env.NIO_TEST_EMULATED !== undefined;
export const isSanitized = process.env.ASAN_OPTIONS !== undefined;

export function needsProgram(context: TestContext, name: string) {
  context.skip(spawnSync('sh', ['-c', `command -v ${name}`]).status !== 0, `${name} is not installed`);
}

/** For tests of memory use and address-space limits, which an emulator or a sanitizer distorts. */
export function needsPlainProcess(context: TestContext) {
  context.skip(isEmulated || isSanitized, 'an emulator or a sanitizer manages this process');
}

type Rule = [call: string, fault: keyof typeof constants.errno | 'short', times: number];

/** Options for a child process in which system calls on test files fail. */
export function injecting(context: TestContext, ...rules: Rule[]): ChildOptions {
  context.skip(isEmulated, 'a library cannot be preloaded under the emulator');
  needsProgram(context, 'cc');
  const library = temporaryPath('inject.so');
  execFileSync('cc', ['-shared', '-fPIC', '-o', library, join(projectRoot, 'test/support/inject.c'), '-ldl']);
  const list = rules.map(([call, fault, times]) => `${call}:${constants.errno[fault] ?? 0}:${times}`);
  return { env: { LD_PRELOAD: `${process.env.LD_PRELOAD ?? ''} ${library}`, NIO_INJECT: list.join(' ') } };
}

/** Options for a child process whose first argument is a directory on a disk of 1 MiB. */
export function onTinyDisk(context: TestContext): ChildOptions {
  const directory = temporaryDirectory();
  const wrapper = [
    'unshare',
    '--map-root-user',
    '--mount',
    'sh',
    '-c',
    'mount -t tmpfs -o size=1m tiny "$0" && exec "$@"',
    directory,
  ];
  context.skip(
    spawnSync(wrapper[0], [...wrapper.slice(1), 'true']).status !== 0,
    'mounting a tmpfs is not allowed here',
  );
  return { wrapper, args: [directory] };
}

/** For tests of writeback and of cold pages, which a file system in memory does not have. */
export function needsDisk(context: TestContext) {
  const type = execFileSync('stat', ['-f', '-c', '%T', tmpdir()], { encoding: 'utf8' }).trim();
  context.skip(!/^(ext|xfs)/.test(type), `the temporary directory is on ${type}, not on ext4 or XFS`);
}

/** Drops the clean pages of a file from the page cache. */
export function evict(path: string) {
  execFileSync('dd', [`if=${path}`, 'iflag=nocache', 'count=0', 'status=none']);
}

// cachestat(2) counts the pages of a file that the kernel has reclaimed. Those that `evict` drops do not count.
const COUNT_RECLAIMED = `
import ctypes, os, sys
whole, counts = (ctypes.c_uint64 * 2)(), (ctypes.c_uint64 * 5)()
ctypes.CDLL(None).syscall(451, os.open(sys.argv[1], os.O_RDONLY), whole, counts, 0)
print(counts[3])`;

/**
 * For a test that expects pages of a file to have stayed in memory. Call it between looking and asserting.
 * It can tell only on Linux 6.5 or later and with python3; elsewhere the test goes on.
 */
export function needsPagesKept(context: TestContext, path: string) {
  const count = Number(spawnSync('python3', ['-c', COUNT_RECLAIMED, path], { encoding: 'utf8' }).stdout);
  context.skip(count > 0, `the kernel has reclaimed ${count} pages of the file during the test`);
}
