// Awaited gets against embedded databases that hold the same records.
import { rmSync } from 'node:fs';
import { MappedFile, SortedIndex } from 'nio-native';
import { compare, nanosEach, type Contender } from './support/harness.js';
import { buildIndex, fromCallers, GIB, numberOf, randomKeys } from './support/indexes.js';
import { npmPeer, scratchPath } from './support/peers.js';

/** The parts of `lmdb` and `better-sqlite3` that are used here. */
interface Lmdb {
  open(options: object): {
    transactionSync(work: () => void): void;
    putSync(key: number, value: Buffer, options: object): void;
    get(key: number): Buffer | undefined;
    close(): Promise<void>;
  };
}
interface Statement {
  run(...values: unknown[]): void;
  pluck(): Statement;
  get(key: number): Buffer | undefined;
}
type Sqlite = new (path: string) => {
  exec(sql: string): void;
  prepare(sql: string): Statement;
  close(): void;
};

interface Database {
  name: string;
  atLeast?: number;
  get: (key: number) => Buffer | undefined;
  close(): unknown;
}

/** Gives `put` each record of a part of the file. */
type Part = (put: (key: number, record: Buffer) => void) => void;

const PART_BYTES = 64 << 20;

function partsOf(file: MappedFile, stride: number): Part[] {
  return Array.from({ length: file.size() / PART_BYTES }, (_, part) => (put) => {
    const record = Buffer.alloc(stride);
    for (let at = part * PART_BYTES; at < (part + 1) * PART_BYTES; at += stride) {
      file.get(at, record);
      put(file.getLongAsNumber(at), record);
    }
  });
}

function fillLmdb(path: string, parts: Part[]): Database | undefined {
  const lmdb = npmPeer('lmdb') as Lmdb | undefined;
  const db = lmdb?.open({ path, noSubdir: true, encoding: 'binary', noSync: true, mapSize: 16 * GIB });
  if (db === undefined) return undefined;
  const append = { append: true };
  for (const part of parts) {
    db.transactionSync(() => {
      part((key, record) => {
        db.putSync(key, record, append);
      });
    });
  }
  return { name: 'lmdb get', atLeast: 1, get: (key) => db.get(key), close: () => db.close() };
}

function fillSqlite(path: string, parts: Part[]): Database | undefined {
  const Connection = npmPeer('better-sqlite3') as Sqlite | undefined;
  if (Connection === undefined) return undefined;
  const db = new Connection(path);
  db.exec(`PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA mmap_size = ${16 * GIB}; CREATE TABLE records (key INTEGER PRIMARY KEY, record BLOB); BEGIN`);
  const insert = db.prepare('INSERT INTO records VALUES (?, ?)');
  for (const part of parts) {
    part((key, record) => {
      insert.run(key, record);
    });
  }
  db.exec('COMMIT');
  const select = db.prepare('SELECT record FROM records WHERE key = ?').pluck();
  return { name: 'better-sqlite3 get', get: (key) => select.get(key), close: db.close.bind(db) };
}

async function race(size: number, stride: number, label: string): Promise<void> {
  const path = buildIndex(size, 'heavy-tailed', stride);
  using file = await MappedFile.open(path);
  const index = new SortedIndex(file, { key: 'int64', stride });
  const keys = Array.from(randomKeys(100_000, file, stride), Number);
  for (const fill of [fillLmdb, fillSqlite]) {
    const databasePath = scratchPath(fill.name);
    const database = fill(databasePath, partsOf(file, stride));
    if (database === undefined) continue;
    await index.warm();
    for (const callers of [256, 1]) {
      const some = callers === 1 ? keys.slice(0, 30_000) : keys;
      const awaiting = (
        get: (key: number) => Buffer | undefined | Promise<Buffer | undefined>,
      ): Contender['run'] => nanosEach(some.length, () => fromCallers(callers, some, get, numberOf));
      await compare({
        work: `awaited get, ${callers} at once, ${label}`,
        unit: 'ns',
        ours: awaiting((key) => index.get(key)),
        peers: [{ name: database.name, run: awaiting(database.get), ...(callers > 1 && database) }],
        rounds: 5,
      });
    }
    await database.close();
    rmSync(databasePath);
  }
  rmSync(path);
}

// The databases take minutes to load 4 GiB of small records.
await race(PART_BYTES, 16, '4 million 16-byte records');
await race(4 * GIB, 1024, '4 GiB of 1 KiB records');
