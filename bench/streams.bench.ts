// Small reads through a buffered file stream, beside the same stack in Java.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { DataInputStream, FileInputStream, type InputStream } from 'nio-native/io';
import { compare, nanosEach } from './support/harness.js';
import { javaPeer, scratchPath } from './support/peers.js';

const FILE_BYTES = 32 << 20;
// Short runs in a function of their own, since one long loop can stay in slow code.
const RUN = 4096;

function sumBytes(input: InputStream): number {
  let sum = 0;
  for (let i = 0; i < RUN; i++) sum = (sum + input.read()) | 0;
  return sum;
}

function sumInts(input: DataInputStream): number {
  let sum = 0;
  for (let i = 0; i < RUN; i++) sum = (sum + input.readInt()) | 0;
  return sum;
}

function sumRuns<Stream extends InputStream>(
  input: Stream,
  count: number,
  run: (input: Stream) => number,
): number {
  let sum = 0;
  for (let done = 0; done < count; done += RUN) sum = (sum + run(input)) | 0;
  input.close();
  return sum;
}

const path = scratchPath('random');
writeFileSync(path, randomBytes(FILE_BYTES));
const open = (): InputStream => new FileInputStream(path).buffered();
const java = javaPeer('StreamsPeer.java');

await compare({
  work: 'BufferedInputStream.read() on a file',
  unit: 'ns',
  ours: nanosEach(FILE_BYTES, () => sumRuns(open(), FILE_BYTES, sumBytes)),
  peers: [java?.contender('Java', ['read', path, FILE_BYTES])],
  rounds: 5,
});
await compare({
  work: 'DataInputStream.readInt() on a buffered file',
  unit: 'ns',
  ours: nanosEach(FILE_BYTES / 4, () => sumRuns(new DataInputStream(open()), FILE_BYTES / 4, sumInts)),
  peers: [java?.contender('Java', ['readInt', path, FILE_BYTES / 4])],
  rounds: 5,
});
java?.stop();
