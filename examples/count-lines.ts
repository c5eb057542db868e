// Counts the lines of a file of any size, as `wc -l` does, by sliding one mapped window over it.
// Usage: npm run count-lines -- [FILE]    Without a file, it makes a sparse one above 4 GiB.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { ByteBuffer, FileChannel, IOError, MapMode } from 'nio-native';
import { progressMeter } from './progress.js';

const WINDOW_BYTES = 64 << 20;
const NEWLINE = 10;

function countNewlines(buffer: ByteBuffer): number {
  let count = 0;
  for (let at = buffer.indexOf(NEWLINE); at >= 0; at = buffer.indexOf(NEWLINE, at + 1)) count++;
  return count;
}

function countByMapping(channel: FileChannel, size: number): number {
  const showProgress = progressMeter('Counting', size);
  using window = channel.map(MapMode.READ_ONLY, 0, Math.min(size, WINDOW_BYTES)).advise('sequential');
  let lines = 0;
  for (let position = 0; position < size; position += WINDOW_BYTES) {
    lines += countNewlines(window.remap(position));
    showProgress(Math.min(position + WINDOW_BYTES, size));
  }
  return lines;
}

/** For the files of /proc and /sys, which cannot be mapped. */
function countByReading(channel: FileChannel): number {
  const buffer = ByteBuffer.allocate(1 << 16);
  let lines = 0;
  while (channel.readSync(buffer.clear()) >= 0) lines += countNewlines(buffer.flip());
  return lines;
}

function countLines(channel: FileChannel, size: number): number {
  try {
    return size === 0 ? countByReading(channel) : countByMapping(channel, size);
  } catch (error) {
    if (error instanceof IOError && error.code === 'ENODEV') return countByReading(channel);
    throw error;
  }
}

/** 4.5 GiB of holes with a line every 4 MiB. It is unlinked at once, so it goes however the process ends. */
function openSample(): FileChannel {
  const directory = mkdtempSync(join(tmpdir(), 'nio-sample-'));
  const channel = FileChannel.openSync(join(directory, 'sample'), 'w+');
  rmSync(directory, { recursive: true });
  for (let line = 0; line <= 1152; line++) channel.writeSync(Buffer.from(`line ${line}\n`), line * 2 ** 22);
  return channel;
}

const path = process.argv.at(2);
try {
  // npm runs scripts in the project's root, and says in INIT_CWD where the user was.
  using channel =
    path === undefined ? openSample() : FileChannel.openSync(resolve(process.env.INIT_CWD ?? '', path));
  const size = channel.size();
  const start = performance.now();
  const lines = countLines(channel, size);
  const megabytesPerSecond = size / 1000 / (performance.now() - start);
  console.log(
    `${lines} lines in ${size} bytes of ${path ?? 'a generated sparse file'}, ${megabytesPerSecond.toFixed(0)} MB/s`,
  );
} catch (error) {
  if (!(error instanceof IOError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
