// Lookups as a server meets them, against lmdb-js: each request has its own turn of the event loop.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { MappedFile, SortedIndex, SortedLines } from 'nio-native';
import { compare, timed, type Contender, type Measurement } from './support/harness.js';
import { makeCold, numberOf } from './support/indexes.js';
import {
  entryOfLine,
  freshEntries,
  keyOf,
  LAYOUT,
  linesInLmdb,
  recordsInLmdb,
  wordOf,
  writeLines,
  writeRecords,
  type Peer,
} from './support/served.js';

const COLD_CALLERS = 32;
const NOBODY = 65534;

/** One side of a race. `ask` makes the key of an entry, and returns the request for it. */
interface Side<Answer = never> {
  ask: (entry: number) => () => unknown;
  numberOf: (answer: Answer) => number;
  prepare?: () => unknown;
}

/** Serves the requests, and gives the seconds that they took and the sum of their answers. */
type Load = (requests: (() => unknown)[], numberOf: (answer: never) => number) => Promise<[number, number]>;

function fromCallers(callers: number): Load {
  return (requests, numberOf) =>
    timed(async () => {
      let [next, sum] = [0, 0];
      const caller = async (): Promise<void> => {
        while (next < requests.length) {
          const request = requests[next++];
          await setImmediate();
          const answer = await request();
          sum += numberOf(answer as never);
        }
      };
      await Promise.all(Array.from({ length: callers }, caller));
      return sum;
    });
}

/** One caller, without what the turns themselves take, which is as much as a lookup in memory. */
const withoutTurns: Load = async (requests, numberOf) => {
  const [idle] = await fromCallers(1)(
    requests.map(() => () => 0),
    Number,
  );
  const [seconds, sum] = await fromCallers(1)(requests, numberOf);
  return [seconds - idle, sum];
};

/** wrk keeps the connections busy, and the server takes the next key itself. */
const overHttp: Load = async (requests, numberOf) => {
  let [next, answered, sum, start] = [0, 0, 0, 0];
  const server = createServer((_, response) => {
    if (next === requests.length) return;
    start ||= performance.now();
    void Promise.resolve(requests[next++]()).then((answer) => {
      const number = numberOf(answer as never);
      sum += number;
      response.end(String(number));
      if (++answered === requests.length) server.emit('served');
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  const wrk = spawn('wrk', ['-t1', `-c${COLD_CALLERS}`, '-d60s', url], { stdio: 'ignore' });
  await once(server, 'served');
  const seconds = (performance.now() - start) / 1000;
  wrk.kill();
  server.close().closeAllConnections();
  return [seconds, sum];
};

async function race(
  work: string,
  load: Load,
  count: number,
  ours: Side,
  name: string,
  peer: Side,
  atLeast: number,
): Promise<void> {
  const entries = freshEntries(count);
  const contender = (side: Side): Contender['run'] => {
    const nextEntries = entries();
    return async (): Promise<Measurement> => {
      const requests = nextEntries().map(side.ask);
      await side.prepare?.();
      const [seconds, check] = await load(requests, side.numberOf);
      return { value: (seconds * 1e9) / count, check };
    };
  };
  await compare({
    work,
    unit: 'ns',
    ours: contender(ours),
    peers: [{ name, run: contender(peer), atLeast }],
    rounds: 5,
  });
}

interface Subject<Key, Value> {
  name: string;
  path: string;
  file: MappedFile;
  index: Pick<SortedIndex, 'warm'> & {
    get(key: Key): Promise<Value | undefined>;
    floor(key: Key): Promise<Value | undefined>;
    range(options: { gte: Key; limit: number }): { toArray(): Promise<Value[]> };
  };
  peer: Peer<Key, Value> | undefined;
  keyOf: (entry: number) => Key;
  numberOf: (answer: Value | undefined) => number;
  inMemoryAtLeast: number;
}

async function serve<Key, Value>(subject: Subject<Key, Value>): Promise<void> {
  const { name, path, file, index, peer, numberOf, inMemoryAtLeast } = subject;
  if (peer === undefined) return;
  await index.warm();
  const asking = (request: (key: Key) => unknown): Side => ({
    ask: (entry) => request.bind(undefined, subject.keyOf(entry)),
    numberOf,
  });
  const [get, floor] = [asking((key) => index.get(key)), asking((key) => index.floor(key))];
  const theirs = asking((key) => peer.database.get(key));
  const inMemory = (work: string, ours: Side, atLeast: number): Promise<void> =>
    race(`awaited get of a ${name}, ${work}`, withoutTurns, 30_000, ours, 'lmdb get', theirs, atLeast);

  await inMemory('in memory', get, inMemoryAtLeast);
  await race(`awaited floor of a ${name}, in memory`, withoutTurns, 30_000, floor, 'our get', get, 0.95);
  if (process.geteuid?.() === 0) {
    process.seteuid?.(NOBODY);
    await inMemory('in memory, by another user', get, inMemoryAtLeast);
    process.seteuid?.(0);
  }
  const ofRange = (request: (key: Key) => unknown): Side<Value[]> => ({
    ...asking(request),
    numberOf: (values) => numberOf(values[99]),
  });
  const range = ofRange((gte) => index.range({ gte, limit: 100 }).toArray());
  const theirRange = ofRange((start) =>
    Array.from(peer.database.getRange({ start, limit: 100 }), ({ value }) => value),
  );
  await race(`range of 100 ${name}s, in memory`, withoutTurns, 2000, range, 'lmdb getRange', theirRange, 2);
  const refusal = await file.lockPages().catch(String);
  if (typeof refusal === 'string') console.error(`Leaving out locked pages: ${refusal}`);
  else await inMemory('on locked pages', get, 1.3);
  file.unlockPages();

  const coldGet = { ...get, prepare: makeCold.bind(undefined, file, path) };
  const theirsCold = { ...theirs, prepare: () => peer.makeCold() };
  const cold = (how: string, load: Load, atLeast: number): Promise<void> =>
    race(`awaited get of a ${name}, cold, ${how}`, load, 3000, coldGet, 'lmdb get', theirsCold, atLeast);
  await cold(`${COLD_CALLERS} callers`, fromCallers(COLD_CALLERS), 4);
  if (spawnSync('wrk').error === undefined) await cold('behind node:http', overHttp, 2);
  else console.error('Leaving out node:http: wrk is not installed');
  await peer.database.close();
}

{
  const path = writeRecords();
  using file = await MappedFile.open(path, { advice: 'random' });
  const index = new SortedIndex(file, LAYOUT);
  await serve({
    name: 'record',
    path,
    file,
    index,
    peer: recordsInLmdb(),
    keyOf,
    numberOf,
    inMemoryAtLeast: 0.6,
  });
}
{
  const path = writeLines();
  using file = await MappedFile.open(path, { advice: 'random' });
  const index = new SortedLines(file, { separator: '\t' });
  const texts = { keyOf: wordOf, numberOf: entryOfLine };
  await serve({ name: 'line', path, file, index, peer: linesInLmdb(), ...texts, inMemoryAtLeast: 0.4 });
}
