// Builds a sorted index, serves it over HTTP from several processes, and swaps in a rebuilt one under load.
import cluster, { type Address, type Worker } from 'node:cluster';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { buildIndex, keyOf, RECORD_BYTES } from './build.js';
import { Load } from './load.js';

const USAGE = `Usage: npm start -- [options]
  --size 32M    the size of the index, in bytes or with K, M, G or T; a swap needs twice that under TMPDIR
  --workers 2   the number of server processes
  --port 0      the port on 127.0.0.1; 0 picks a free one
  --serve       go on serving after the demonstration, until Ctrl-C`;

function readOptions(): { records: number; workers: number; port: string; serve: boolean } {
  const { values } = parseArgs({
    options: {
      size: { type: 'string', default: '32M' },
      workers: { type: 'string', default: '2' },
      port: { type: 'string', default: '0' },
      serve: { type: 'boolean', default: false },
    },
  });
  const [, amount = '', unit = ''] = /^([\d.]+)([KMGT]?)(?:i?B)?$/i.exec(values.size) ?? [];
  const records = Math.floor(
    (Number(amount) * 1024 ** ['', 'K', 'M', 'G', 'T'].indexOf(unit.toUpperCase())) / RECORD_BYTES,
  );
  if (!(records >= 1))
    throw new Error(`--size ${values.size} is not a size of at least ${RECORD_BYTES} bytes`);
  if (!/^[1-9]\d?$/.test(values.workers))
    throw new Error(`--workers ${values.workers} is not a number from 1 to 99`);
  if (!/^\d+$/.test(values.port) || Number(values.port) > 65535)
    throw new Error(`--port ${values.port} is not a port`);
  return { records, workers: Number(values.workers), port: values.port, serve: values.serve };
}

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

/** Starts the server processes, and returns them with the port that they share. */
async function startServers(path: string, count: number, port: string): Promise<[Worker[], number]> {
  cluster.setupPrimary({ exec: fileURLToPath(new URL('server.js', import.meta.url)), args: [path, port] });
  cluster.on('exit', (worker) => {
    if (!worker.exitedAfterDisconnect) fail('A server process has ended');
  });
  const workers = Array.from({ length: count }, () => cluster.fork());
  const [[address]] = (await Promise.all(workers.map((worker) => once(worker, 'listening')))) as Address[][];
  return [workers, address.port];
}

async function run({
  records,
  workers: count,
  port: wantedPort,
  serve,
}: ReturnType<typeof readOptions>): Promise<void> {
  const directory = mkdtempSync(join(tmpdir(), 'nio-index-'));
  process.on('exit', () => {
    rmSync(directory, { recursive: true, force: true });
  });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130));

  const path = join(directory, 'index');
  await buildIndex(path, records, 1);
  const [workers, port] = await startServers(path, count, wantedPort);
  const origin = `http://127.0.0.1:${port}`;
  console.log(
    `${count} processes serve ${records} records at ${origin}/lookup?key=${keyOf(Math.floor(records / 2))}`,
  );

  const load = new Load(origin, records);
  const answeredFrom = async (version: number): Promise<void> => {
    while ((load.answers.get(version) ?? 0) < 500 && load.failures === 0) await setTimeout(10);
  };
  await answeredFrom(1);
  await buildIndex(path, records, 2);
  await Promise.all(workers.map((worker) => (worker.send('reload'), once(worker, 'message'))));
  await answeredFrom(2);
  await load.stop();
  const [before, after] = [1, 2].map((version) => load.answers.get(version) ?? 0);
  console.log(
    `Swapped the index under load: ${before} requests answered from version 1, ${after} from version 2, ${load.failures} failed`,
  );

  if (load.failures > 0) process.exitCode = 1;
  if (serve) console.log('Serving until Ctrl-C');
  else cluster.disconnect();
}

let options: ReturnType<typeof readOptions>;
try {
  options = readOptions();
} catch (error) {
  fail(`${(error as Error).message}\n${USAGE}`);
}
await run(options).catch((error: unknown) => fail(String(error)));
