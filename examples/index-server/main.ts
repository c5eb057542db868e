// Builds a sorted index, serves it over HTTP from several processes, and swaps in a rebuilt one under load.
// With --lines it serves a sorted text file instead.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { buildIndex, keyOf } from './build.js';
import { Load } from './load.js';
import { readOptions, USAGE, type Options, type TextFile } from './options.js';
import { startServers, stopServers } from './processes.js';

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

async function showRecords(records: number, { workers, port, serve }: Options): Promise<void> {
  const directory = mkdtempSync(join(tmpdir(), 'nio-index-'));
  process.on('exit', () => {
    rmSync(directory, { recursive: true, force: true });
  });
  const path = join(directory, 'index');
  await buildIndex(path, records, 1);
  const origin = await startServers(workers, { path, port });
  console.log(
    `${workers} processes serve ${records} records at ${origin}/lookup?key=${keyOf(Math.floor(records / 2))}`,
  );

  const load = new Load(origin, records);
  const answeredFrom = async (version: number): Promise<void> => {
    while ((load.answers.get(version) ?? 0) < 500 && load.failures === 0) await setTimeout(10);
  };
  await answeredFrom(1);
  // Nobody tells the servers: each notices that the file has been replaced.
  await buildIndex(path, records, 2);
  await answeredFrom(2);
  await load.stop();
  const [before, after] = [1, 2].map((version) => load.answers.get(version) ?? 0);
  console.log(
    `Swapped the index under load: ${before} requests answered from version 1, ${after} from version 2, ${load.failures} failed`,
  );
  if (load.failures > 0) process.exitCode = 1;
  console.log('They also answer /floor?key=100 and /range?gte=100&limit=10');
  if (serve) console.log(`Rename another index over ${path}, and they will serve that`);
}

async function showLines({ path, ...lines }: TextFile, { workers, port }: Options): Promise<void> {
  const origin = await startServers(workers, { path, port, lines });
  console.log(`${workers} processes serve the lines of ${path} at ${origin}/range?limit=10`);
  const response = await fetch(`${origin}/range?limit=3`);
  const body = (await response.text()).trim();
  if (!response.ok) fail(body);
  console.log(`Its first lines: ${body}`);
}

let options: Options;
try {
  options = readOptions();
} catch (error) {
  fail(`${(error as Error).message}\n${USAGE}`);
}
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130));
const { data } = options;
await (typeof data === 'number' ? showRecords(data, options) : showLines(data, options)).catch(
  (error: unknown) => fail((error as Error).message),
);
if (options.serve) console.log('Serving until Ctrl-C');
else stopServers();
