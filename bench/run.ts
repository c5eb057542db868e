// Runs the suites named on the command line, or all, and prints one table.
// --publish also writes the table into docs/performance.md, and draws its chart.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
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
if (values.publish === true && positionals.length > 0) {
  console.error('--publish takes the figures of all suites, so name none');
  process.exit(2);
}
const unknown = positionals.filter((name) => !available.includes(name));
if (unknown.length > 0) {
  console.error(`No suite is named ${unknown.join(' or ')}. The suites are: ${available.join(', ')}`);
  process.exit(2);
}

const rows: Row[] = [];
for (const suite of positionals.length > 0 ? positionals : available) {
  console.error(`Running ${suite}`);
  const child = fork(new URL(suite + SUFFIX, here), { execArgv: ['--expose-gc'] });
  child.on('message', (row) => rows.push(row as Row));
  await once(child, 'close');
  if (child.exitCode !== 0) {
    console.error(`The suite ${suite} failed`);
    process.exitCode = 1;
  }
}
console.log(`\nNode ${process.version}\n\n${formatTable(rows)}`);
if (values.publish === true && process.exitCode === undefined) publish(rows);
