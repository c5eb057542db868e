// sortRecords on a file twenty times as large as its memory. It needs 15 GiB under TMPDIR.
import { readFileSync } from 'node:fs';
import { report, summarize } from './support/harness.js';
import { RECORD_BYTES, timeSort, writeRecords } from './support/sorting.js';

const [SMALL, LARGE] = [2 ** 29, 5 * 2 ** 30];
const MEMORY_MIB = 256;

const privateMib = (): number =>
  Number(/RssAnon:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))?.[1]) / 1024;
const nLogN = (size: number): number => (size / RECORD_BYTES) * Math.log2(size / RECORD_BYTES);

const small = writeRecords('random', SMALL);
const smallRounds = [await timeSort(small), await timeSort(small), await timeSort(small)];

const large = writeRecords('random', LARGE);
let peak = 0;
const sampler = setInterval(() => (peak = Math.max(peak, privateMib())), 10);
const largeRound = await timeSort(large);
clearInterval(sampler);

report({
  work: `Sort 5 GiB with ${MEMORY_MIB} MiB of \`memory\`: peak private memory of the process`,
  result: `${peak.toFixed(0)} MiB`,
  target: `at most ${1.5 * MEMORY_MIB} MiB`,
  met: peak <= 1.5 * MEMORY_MIB,
});
const allowed = nLogN(LARGE) / nLogN(SMALL);
for (const [figure, name] of [
  ['value', 'time'],
  ['user', 'CPU time outside the kernel'],
] as const) {
  const growth = largeRound[figure] / summarize(smallRounds.map((round) => round[figure])).median;
  report({
    work: `Sort 5 GiB: ${name}, against 512 MiB`,
    result: `${largeRound[figure].toFixed(1)} s, ${growth.toFixed(1)} times as long`,
    target: `at most ${allowed.toFixed(1)} times (n log n)`,
    met: growth <= allowed,
  });
}
