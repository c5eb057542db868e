// What the kernel tells of this process: its locked pages, and the disk faults of the event loop's thread.
import fs from 'node:fs';

export const lockedKiB = () =>
  Number(/^VmLck:\s+(\d+)/m.exec(fs.readFileSync('/proc/self/status', 'latin1'))?.[1] ?? 0);

/** A sanitizer or an emulator may only pretend to lock or to unlock pages. */
export function canLockPages(nio) {
  const file = nio.MappedFile.openSync(process.execPath);
  try {
    file.lockPagesSync(0, 1);
    const isLocked = lockedKiB() > 0;
    file.unlockPages();
    return isLocked && lockedKiB() === 0;
  } catch {
    return false;
  } finally {
    file.close();
  }
}

function mappedCode() {
  const lines = fs
    .readFileSync('/proc/self/maps', 'utf8')
    .matchAll(/^(\w+)-(\w+) r..p (\w+) \S+ \d+ +(\/.*)$/gm);
  return Array.from(lines, ([, start, end, offset, path]) => {
    const inFile = (fs.statSync(path, { throwIfNoEntry: false })?.size ?? 0) - parseInt(offset, 16);
    return {
      path,
      start: BigInt(`0x${start}`),
      length: Math.min(parseInt(end, 16) - parseInt(start, 16), inFile),
    };
  });
}

/**
 * Gives a function that counts this thread's disk faults since it was last called, or undefined where they cannot be
 * told from those in Node's own code. To rule those out, the peer locks that code in memory, and all of it is touched.
 */
export async function diskFaultCounter(peer) {
  if (process.env.NIO_TEST_EMULATED !== undefined) return undefined;
  const code = mappedCode();
  if (!(await peer('pin', [...new Set(code.map(({ path }) => path))]))) return undefined;
  const scratch = Buffer.alloc(2 ** 20);
  const memory = fs.openSync('/proc/self/mem');
  for (const { start, length } of code)
    for (let at = 0; at < length; at += scratch.length)
      fs.readSync(memory, scratch, 0, Math.min(scratch.length, length - at), start + BigInt(at));
  fs.closeSync(memory);

  const status = fs.openSync('/proc/thread-self/stat');
  let total = 0;
  return () => {
    const before = total;
    const text = scratch.toString('latin1', 0, fs.readSync(status, scratch, 0, 1024, 0));
    total = Number(text.slice(text.lastIndexOf(')')).split(' ', 11)[10]);
    return total - before;
  };
}
