// The same eight million entries as a file of records, as a file of lines, and in lmdb-js.
import { execFileSync } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { randomNumbers } from '../../scripts/random.js';
import { writeBlocks } from './data.js';
import { synced } from './indexes.js';
import { npmPeer, scratchPath } from './peers.js';

export const ENTRIES = 2 ** 23;
export const LAYOUT = { key: 'int64', stride: 16 } as const;
const PART = 2 ** 19;

export const keyOf = (entry: number): number => entry * 1000 + (Math.imul(entry, 0x9e3779b1) >>> 23);
export const wordOf = (entry: number): string => `user:${String(keyOf(entry)).padStart(10, '0')}`;
const lineOf = (entry: number): string => `${wordOf(entry)}\t{"entry":${entry},"plan":"free"}`;
export const entryOfLine = (line: string | undefined): number => Number.parseInt(line?.slice(25) ?? '');

/** The part of `lmdb` that is used here. */
export interface Database<Key, Value> {
  transactionSync(work: () => void): void;
  putSync(key: Key, value: Value, options: object): void;
  get(key: Key): Value | undefined;
  getRange(options: { start: Key; limit: number }): Iterable<{ value: Value }>;
  close(): Promise<void>;
}

export interface Peer<Key, Value> {
  database: Database<Key, Value>;
  /** Opens it anew, with none of its pages in memory. */
  makeCold(): Promise<void>;
}

export function writeRecords(): string {
  const path = scratchPath('records');
  writeBlocks(path, ENTRIES * LAYOUT.stride, (block, position) => {
    for (let at = 0; at < block.byteLength; at += LAYOUT.stride)
      putRecord(block, at, (position + at) / LAYOUT.stride);
  });
  return synced(path);
}

function putRecord(view: DataView, at: number, entry: number): void {
  view.setUint32(at, keyOf(entry) / 2 ** 32);
  view.setUint32(at + 4, keyOf(entry));
  view.setUint32(at + 12, entry);
}

export function writeLines(): string {
  const path = scratchPath('lines');
  for (let first = 0; first < ENTRIES; first += PART)
    appendFileSync(path, Array.from({ length: PART }, (_, at) => `${lineOf(first + at)}\n`).join(''));
  return synced(path);
}

function filled<Key, Value>(
  encoding: string,
  pairOf: (entry: number) => [Key, Value],
): Peer<Key, Value> | undefined {
  const lmdb = npmPeer('lmdb') as { open(options: object): Database<Key, Value> } | undefined;
  if (lmdb === undefined) return undefined;
  const path = scratchPath(`${encoding}.mdb`);
  // Without read-ahead, which is its best setting for cold lookups.
  const open = (): Database<Key, Value> =>
    lmdb.open({ path, noSubdir: true, encoding, noSync: true, noReadAhead: true, mapSize: 2 ** 32 });
  const peer = {
    database: open(),
    async makeCold(): Promise<void> {
      await peer.database.close();
      execFileSync('dd', [`if=${path}`, 'iflag=nocache', 'count=0', 'status=none']);
      peer.database = open();
    },
  };
  for (let first = 0; first < ENTRIES; first += PART) {
    peer.database.transactionSync(() => {
      for (let entry = first; entry < first + PART; entry++)
        peer.database.putSync(...pairOf(entry), { append: true });
    });
  }
  synced(path);
  return peer;
}

export function recordsInLmdb(): Peer<number, Buffer> | undefined {
  const record = Buffer.alloc(LAYOUT.stride);
  const view = new DataView(record.buffer);
  return filled('binary', (entry) => {
    putRecord(view, 0, entry);
    return [keyOf(entry), record];
  });
}

export function linesInLmdb(): Peer<string, string> | undefined {
  return filled('string', (entry) => [wordOf(entry), lineOf(entry)]);
}

let rounds = 0;

/** Gives a contender other random entries at each call, and every contender the same ones. */
export function freshEntries(count: number): () => () => number[] {
  const seed = (rounds += 100);
  return () => {
    let round = 0;
    return () => {
      const next = randomNumbers(seed + round++);
      return Array.from({ length: count }, () => next() % (ENTRIES - 100));
    };
  };
}
