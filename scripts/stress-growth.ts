// Several processes write to one file, grow it in every way there is, and ask for growth that must be refused.
// At the end of each round the file must hold every record whose write returned, and zeros between them.
// Usage: node out/scripts/stress-growth.js [--rounds 200] [--seed 1] [--directory /tmp]
import assert from 'node:assert/strict';
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { FileChannel, MappedFile } from 'nio-native';
import { Random } from './random.js';

const PROCESSES = 4;
const STEPS = 500;
const RECORD_BYTES = 32;
// The workers' `ulimit -f`, which the growth of a round never comes near.
const SIZE_LIMIT = 64 << 20;

interface Job {
  path: string;
  worker: number;
  seed: number;
  /** Records are either all appended or all placed near the end, since the two kinds could collide. */
  appending: boolean;
}

interface Report {
  /** Where each record went, in the order of their numbers. */
  positions: number[];
  grown: number;
  refused: number;
}

/** No byte of a record is zero, so that one zero written over it shows. */
const recordOf = (worker: number, number: number): Buffer =>
  Buffer.from(`${worker}:${number}`.padEnd(RECORD_BYTES, '.'));

/** What one process does in one round. */
class Round {
  readonly #report: Report = { positions: [], grown: 0, refused: 0 };
  readonly #random: Random;

  constructor(
    private readonly job: Job,
    private readonly channel: FileChannel,
    private readonly appender: FileChannel,
  ) {
    this.#random = new Random(job.seed);
  }

  async run(): Promise<Report> {
    let least = 0;
    for (let step = 0; step < STEPS; step++) {
      const size = this.channel.size();
      assert(size >= least, `The file has shrunk from ${least} to ${size} bytes`);
      assert(size < SIZE_LIMIT, `A refused growth has left ${size} bytes`);
      least = size;
      const choice = this.#random.below(4);
      if (choice < 2) this.#write(size);
      else if (choice === 2) least = await this.#grow(size);
      else await this.#failToGrow();
    }
    return this.#report;
  }

  #write(size: number): void {
    const { positions } = this.#report;
    const record = recordOf(this.job.worker, positions.length);
    if (this.job.appending) {
      this.appender.writeSync(record);
      positions.push(this.appender.position() - RECORD_BYTES);
      return;
    }
    // Each row has one place for each process. This one takes its place in a row at or just past the end.
    const rowBytes = PROCESSES * RECORD_BYTES;
    const row =
      Math.floor(Math.max(size, (positions.at(-1) ?? 0) + rowBytes) / rowBytes) + this.#random.below(2);
    const position = row * rowBytes + this.job.worker * RECORD_BYTES;
    if (this.#random.below(2) === 0) this.channel.writeSync(record, position);
    else {
      using window = this.channel.map('READ_WRITE', position, RECORD_BYTES, { sparse: row % 2 === 0 });
      window.put(record);
    }
    positions.push(position);
  }

  /** Returns the size that the file must now have at least. */
  async #grow(size: number): Promise<number> {
    const end = size + RECORD_BYTES * (1 + this.#random.below(this.#random.pick([8, 8, 8, 300])));
    await this.#growInSomeWay(Math.max(size - this.#random.below(5000), 0), end);
    this.#report.grown++;
    return end;
  }

  async #failToGrow(): Promise<void> {
    const position = SIZE_LIMIT + this.#random.below(1 << 20);
    await assert.rejects(this.#growInSomeWay(position, position + 4096), { code: /^(EFBIG|ENOSPC)$/ });
    this.#report.refused++;
  }

  async #growInSomeWay(position: number, end: number): Promise<void> {
    const sparse = this.#random.below(2) === 0;
    switch (this.#random.below(4)) {
      case 0:
        this.channel.allocateSync(position, end - position);
        return;
      case 1:
        return this.channel.allocate(position, end - position);
      case 2:
        this.channel.map('READ_WRITE', position, end - position, { sparse }).close();
        return;
      default: {
        using file = MappedFile.openSync(this.job.path, { mode: 'READ_WRITE', sparse });
        await file.grow(end);
      }
    }
  }
}

async function work(job: Job): Promise<void> {
  using channel = FileChannel.openSync(job.path, 'r+');
  using appender = FileChannel.openSync(job.path, 'a+');
  const report = await new Round(job, channel, appender).run();
  process.send?.(report);
}

function startWorker(): ChildProcess {
  // A POSIX shell counts this limit in blocks of 512 bytes.
  const limited = `ulimit -f ${SIZE_LIMIT / 512} && exec "$@"`;
  const command = [process.execPath, fileURLToPath(import.meta.url), '--worker'];
  return spawn('sh', ['-c', limited, 'sh', ...command], { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
}

async function ask(worker: ChildProcess, job: Job, signal: AbortSignal): Promise<Report> {
  worker.send(job);
  const [report] = (await once(worker, 'message', { signal })) as [Report];
  return report;
}

function verify(path: string, reports: Report[]): void {
  const actual = readFileSync(path);
  reports.forEach(({ positions }, worker) => {
    positions.forEach((position, number) => {
      const found = actual.subarray(position, position + RECORD_BYTES);
      assert(found.equals(recordOf(worker, number)), `The record at ${position} is lost or damaged`);
      found.fill(0);
    });
  });
  assert(actual.equals(Buffer.alloc(actual.length)), 'The file holds bytes that nobody wrote');
}

async function stress(rounds: number, seed: number, parent: string): Promise<void> {
  const directory = mkdtempSync(join(parent, 'nio-stress-'));
  const workers = Array.from({ length: PROCESSES }, startWorker);
  const ended = new AbortController();
  for (const worker of workers) {
    worker.on('exit', () => {
      ended.abort('A worker has failed');
    });
  }
  const random = new Random(seed);
  const total = { records: 0, grown: 0, refused: 0 };
  try {
    for (let round = 0; round < rounds; round++) {
      const path = join(directory, `round-${round}`);
      writeFileSync(path, '');
      const appending = round % 2 === 0;
      const reports = await Promise.all(
        workers.map((child, worker) =>
          ask(child, { path, worker, appending, seed: random.below(2 ** 31) }, ended.signal),
        ),
      );
      verify(path, reports);
      rmSync(path);
      for (const { positions, grown, refused } of reports) {
        total.records += positions.length;
        total.grown += grown;
        total.refused += refused;
      }
    }
  } finally {
    for (const worker of workers) worker.kill();
    rmSync(directory, { recursive: true });
  }
  console.log(`${total.records} records intact after ${total.grown} growths and ${total.refused} refusals`);
}

const { values } = parseArgs({
  options: {
    rounds: { type: 'string', default: '200' },
    seed: { type: 'string', default: '1' },
    directory: { type: 'string', default: tmpdir() },
    worker: { type: 'boolean', default: false },
  },
});
if (values.worker) process.on('message', (job: Job) => void work(job));
else await stress(Number(values.rounds), Number(values.seed), values.directory);
