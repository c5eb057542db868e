// What every guest test uses. These run as root inside the virtual machine that scripts/kernel/run.ts boots.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

// The tests format disks and load drivers, which must never happen to a real machine.
if (!fs.readFileSync('/proc/cmdline', 'utf8').includes(' guest_test=')) {
  throw new Error('This test runs only in the guest: use "npm run test:kernel"');
}

/** Runs a busybox shell script that stops at its first failure, and returns what it printed. */
export const sh = (script) => execFileSync('sh', ['-ec', script], { encoding: 'utf8', stdio: 'pipe' }).trim();

/** Loads any modules of Debian's kernel, with those that they depend on. */
export const loadModules = (...names) => sh(`modprobe -a ${names.join(' ')}`);

/** Waits for a driver to create `path`. */
export async function appeared(path) {
  for (let round = 0; !fs.existsSync(path); round++) {
    if (round === 600) throw new Error(`${path} did not appear`);
    await sleep(50);
  }
}
