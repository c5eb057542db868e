// Runs the suites named on the command line, or all, and prints one table.
// --publish runs none: it writes the latest figures of each suite into docs/performance.md, and draws its chart.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import type { Row } from './support/harness.js';
import { publish } from './support/publish.js';
import { formatTable } from './support/table.js';

const SUFFIX = '.bench.js';
const here = new URL('.', import.meta.url);
const available = readdirSync(here)
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => file.slice(0, -SUFFIX.length));
const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: { publish: { type: 'boolean' } },
});
const unknown = positionals.filter((name) => !available.includes(name));
if (unknown.length > 0) {
  console.error(`No suite is named ${unknown.join(' or ')}. The suites are: ${available.join(', ')}`);
  process.exit(2);
}

const resultsOf = (suite: string): URL => new URL(`results/${suite}.json`, here);

async function runSuite(suite: string): Promise<Row[]> {
  console.error(`Running ${suite}`);
  const rows: Row[] = [];
  const child = fork(new URL(suite + SUFFIX, here), { execArgv: ['--expose-gc'] });
  child.on('message', (row) => rows.push(row as Row));
  await once(child, 'close');
  if (child.exitCode === 0) {
    mkdirSync(new URL('results', here), { recursive: true });
    writeFileSync(resultsOf(suite), JSON.stringify(rows));
  } else {
    console.error(`The suite ${suite} failed`);
    process.exitCode = 1;
  }
  return rows;
}

if (values.publish === true) {
  publish(available.flatMap((suite) => JSON.parse(readFileSync(resultsOf(suite), 'utf8')) as Row[]));
} else {
  const rows: Row[] = [];
  for (const suite of positionals.length > 0 ? positionals : available) rows.push(...(await runSuite(suite)));
  console.log(`\nNode ${process.version}\n\n${formatTable(rows)}`);
}
