// Runs test/kernel/**/*.guest.js on Debian's own kernel under QEMU, each file as root in a guest of its own.
// Arguments choose the files whose paths contain one of them. Every .c file there becomes a command in the guest.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { QEMU, runInGuest } from './boot.js';
import { fetchDebian } from './debian.js';
import { packInitramfs } from './initramfs.js';

const TESTS = 'test/kernel';

function reasonToSkip(): string | undefined {
  if (process.platform !== 'linux' || process.arch !== 'x64')
    return 'the guest runs this Node, which is not for x64 Linux';
  const missing = [QEMU, 'apt-get', 'cc'].find((command) => spawnSync(command, ['--version']).status !== 0);
  return missing && `${missing} is missing (on Debian: apt-get install qemu-system-x86 gcc)`;
}

async function runTests(names: string[]): Promise<boolean> {
  const files = fs.readdirSync(TESTS, { recursive: true, encoding: 'utf8' }).sort();
  const endingIn = (suffix: string): string[] => files.filter((file) => file.endsWith(suffix));
  const unknown = names.find((name) => !endingIn('.guest.js').some((file) => file.includes(name)));
  if (unknown !== undefined) throw new Error(`No guest test in ${TESTS} matches "${unknown}"`);
  const tests = endingIn('.guest.js').filter(
    (file) => names.length === 0 || names.some((name) => file.includes(name)),
  );

  const debian = fetchDebian();
  const scratch = fs.mkdtempSync(join(tmpdir(), 'nio-guest-'));
  const failures: string[] = [];
  try {
    const helpers = endingIn('.c').map((file) => join(TESTS, file));
    const initramfs = packInitramfs(debian, helpers, scratch);
    for (const test of tests) {
      console.log(`== ${test}, on Linux ${debian.kernelVersion}`);
      const failure = await runInGuest(join(TESTS, test), debian, initramfs, scratch);
      if (failure !== undefined) failures.push(`${test} failed: ${failure}`);
    }
  } finally {
    fs.rmSync(scratch, { recursive: true });
  }
  console.log(
    [...failures, `${tests.length - failures.length} of ${tests.length} guest test files passed`].join('\n'),
  );
  return failures.length === 0;
}

process.chdir(fileURLToPath(new URL('../../..', import.meta.url)));
const reason = reasonToSkip();
if (reason !== undefined) console.log(`The kernel tests are skipped: ${reason}`);
else process.exitCode = (await runTests(process.argv.slice(2))) ? 0 : 1;
