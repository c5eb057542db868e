// Records random calls on Java's buffers and file channels, for test/java to replay. Needs a JDK 17.
// Usage: node out/scripts/record-nio.js [--seed N] [--scenarios N] [--out FILE]
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { brotliCompressSync } from 'node:zlib';

const inProject = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    scenarios: { type: 'string', default: '400' },
    out: { type: 'string', default: inProject('test/java/recordings/nio.jsonl.br') },
  },
});
const recording = execFileSync(
  'java',
  [inProject('scripts/java/RecordNio.java'), values.seed, values.scenarios],
  {
    maxBuffer: 2 ** 30,
    stdio: ['ignore', 'pipe', 'inherit'],
  },
);
writeFileSync(values.out, brotliCompressSync(recording));
console.log(`Recorded ${values.scenarios} scenarios in ${values.out}`);
