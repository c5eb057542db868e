// Boots one guest, with no network, and runs one test file in it.
import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Debian } from './debian.js';
import { LIBRARY_DIRECTORY, VERDICT } from './initramfs.js';

export const QEMU = 'qemu-system-x86_64';

// Each finished test prints a line, so a guest that stays silent this long has hung.
const SILENCE_SECONDS = 180;

/** Runs `test`, a path from the current directory, and resolves to why it failed, or to `undefined`. */
export async function runInGuest(
  test: string,
  debian: Debian,
  initramfs: string,
  scratch: string,
): Promise<string | undefined> {
  const qemu = spawn(
    QEMU,
    [
      ...'-accel tcg -cpu qemu64 -m 1024 -nodefaults -nic none -display none -no-reboot -serial stdio'.split(
        ' ',
      ),
      ...['-kernel', debian.kernelImage, '-initrd', initramfs],
      // The kernel hands the settings that it does not know to init, as environment variables.
      ...['-append', `console=ttyS0 quiet loglevel=0 panic=-1 mitigations=off guest_test=${test}`],
      ...shared('project', process.cwd()),
      ...shared('debian', debian.root),
      ...shared('libraries', join('/', LIBRARY_DIRECTORY)),
      // QEMU's teaching device: a PCI card with registers that answer only accesses of their own width.
      ...['-device', 'edu'],
      ...nullModem(fs.mkdtempSync(join(scratch, 'serial-'))),
    ],
    { stdio: ['ignore', 'pipe', 'inherit'] },
  );
  let failure: string | undefined = 'the guest stopped before the test had ended';
  const watchdog = setTimeout(() => {
    failure = `it hung: no output for ${SILENCE_SECONDS} seconds`;
    qemu.kill('SIGKILL');
  }, SILENCE_SECONDS * 1000);
  for await (const line of createInterface({ input: qemu.stdout, crlfDelay: Infinity })) {
    watchdog.refresh();
    if (line.includes(VERDICT)) {
      failure = line.endsWith(`${VERDICT} 0`) ? undefined : line;
      // A driver that a test has left stuck could keep the guest from powering off.
      qemu.kill('SIGKILL');
    } else console.log(line);
  }
  clearTimeout(watchdog);
  return failure;
}

function shared(tag: string, directory: string): string[] {
  const path = directory.replaceAll(',', ',,');
  return ['-virtfs', `local,path=${path},mount_tag=${tag},security_model=none,readonly=on,multidevs=remap`];
}

/** Two more serial ports, ttyS1 and ttyS2, each of which receives what the other sends. */
function nullModem(directory: string): string[] {
  execFileSync('mkfifo', ['1.in', '2.in'], { cwd: directory });
  fs.symlinkSync('2.in', join(directory, '1.out'));
  fs.symlinkSync('1.in', join(directory, '2.out'));
  // By default ttyS2 would share its interrupt with the console.
  return [3, 5].flatMap((irq, index) => [
    ...['-chardev', `pipe,id=port${index + 1},path=${directory}/${index + 1}`],
    ...['-device', `isa-serial,chardev=port${index + 1},index=${index + 1},irq=${irq}`],
  ]);
}
