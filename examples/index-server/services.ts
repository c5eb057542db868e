// The two things that the server can serve, and how each answers GET /lookup, /floor and /range.
import { setImmediate } from 'node:timers/promises';
import { LiveFile, SortedIndex, SortedLines, type MappedFile, type SortedLinesOptions } from 'nio-native';
import { COUNT_KEY, LAYOUT, RECORD_BYTES, VALUE_OFFSET } from './build.js';
import { firstOf, integerOf, keyIn, rangeIn } from './queries.js';

export type Answer = [status: number, body: object];
type Route = (query: URLSearchParams) => Promise<Answer>;
export type Service = Map<string, Route>;

const NEWLINE = 0x0a;

function follow<Index>(path: string, load: (file: MappedFile) => Promise<Index>): Promise<LiveFile<Index>> {
  const loadUnlessEmpty = (file: MappedFile): Promise<Index> => {
    if (file.size() === 0) throw new Error(`${path} is empty`);
    return load(file);
  };
  return LiveFile.open(path, loadUnlessEmpty, {
    advice: 'random',
    interval: 200,
    onReload: () => {
      console.error(`Process ${process.pid} has reloaded ${path}`);
    },
    onError: (error) => {
      console.error(`Not reloaded: ${error.message}`);
    },
  });
}

/**
 * `/lookup?key=11&key=12` answers `{"11":"1101","12":null}`, `/floor?key=12` answers `{"record":["11","1101"]}`, and
 * `/range?gte=11&limit=1` answers `{"records":[["11","1101"]],"more":true}`.
 */
export async function serveRecords(path: string): Promise<Service> {
  const live = await follow(path, async (file) => {
    if (file.size() % RECORD_BYTES !== 0)
      throw new Error(`${path} has ${file.size()} bytes, which is not whole records of ${RECORD_BYTES}`);
    const index = new SortedIndex(file, LAYOUT);
    // An index from another builder may not say how long it is.
    const count = (await index.get(COUNT_KEY))?.readBigInt64BE(VALUE_OFFSET);
    if (count !== undefined && count !== BigInt(index.count()))
      throw new Error(`${path} has ${index.count()} of its ${count} records`);
    const disorder = await index.verify();
    if (disorder >= 0) throw new Error(`${path} is out of order at record ${disorder}`);
    await index.warm();
    return index;
  });

  const valueOf = (record: Buffer): string => String(record.readBigInt64BE(VALUE_OFFSET));
  const pairOf = (record: Buffer): string[] => [String(record.readBigInt64BE()), valueOf(record)];

  const lookup: Route = async (query) => {
    keyIn(query);
    const keys = query.getAll('key');
    const records = await live.use((index) => Promise.all(keys.map(integerOf).map((key) => index.get(key))));
    return [
      200,
      Object.fromEntries(records.map((record, at) => [keys[at], record ? valueOf(record) : null])),
    ];
  };
  const floor: Route = async (query) => {
    const record = await live.use((index) => index.floor(integerOf(keyIn(query))));
    return [200, { record: record && record.readBigInt64BE() !== COUNT_KEY ? pairOf(record) : null }];
  };
  const range: Route = async (query) => {
    const options = rangeIn(query, integerOf);
    options.gt ??= COUNT_KEY;
    const [records, more] = await live.use((index) => firstOf(index.range(options), options.limit));
    return [200, { records: records.map(pairOf), more }];
  };
  return new Map(Object.entries({ '/lookup': lookup, '/floor': floor, '/range': range }));
}

/** Warms the lines. If they are out of order, it gives the warning about that, which names the options that would fit. */
async function warm(lines: SortedLines): Promise<string> {
  let text = '';
  const listener = ({ code, message }: NodeJS.ErrnoException): void => {
    if (code === 'NIO_UNSORTED') text = `[${code}] ${message}`;
  };
  process.on('warning', listener);
  try {
    await lines.warm();
    // Node gives a warning out a moment later.
    await setImmediate();
    return text;
  } finally {
    process.off('warning', listener);
  }
}

/**
 * `/lookup?key=zebra` and `/floor?key=zebrb` answer `{"line":"zebra"}`. `/range?prefix=zeb&limit=2` answers
 * `{"lines":["zebra","zebra's"],"more":true}`, and so does `/lookup` with a prefix.
 */
export async function serveLines(path: string, options: SortedLinesOptions): Promise<Service> {
  let needsLastNewline: boolean | undefined;
  const live = await follow(path, async (file) => {
    const lines = new SortedLines(file, options);
    // Text does not say how long it is, but a copy that stops early mostly stops inside a line.
    const hasLastNewline = file.get(file.size() - 1) === NEWLINE;
    needsLastNewline ??= hasLastNewline;
    if (needsLastNewline && !hasLastNewline)
      throw new Error(`${path} ends inside a line, unlike the file that it replaces`);
    const disorder = await lines.verify();
    const warning = await warm(lines);
    if (disorder < 0) return lines;
    const order = options.compare === undefined || options.compare === 'bytes' ? 'byte' : options.compare;
    throw new Error(
      `${path} is not in ${order} order: the line at byte ${disorder} is out of place. Pass the options that fit it, ` +
        `as in --separator ',', or sort it with "LC_ALL=C sort FILE > SORTED". ${warning}`,
    );
  });

  const range: Route = async (query) => {
    const options = { ...rangeIn(query, String), prefix: query.get('prefix') ?? undefined };
    const [lines, more] = await live.use((sorted) => firstOf(sorted.range(options), options.limit));
    return [200, { lines, more }];
  };
  const one =
    (call: 'get' | 'floor'): Route =>
    async (query) => [200, { line: (await live.use((sorted) => sorted[call](keyIn(query)))) ?? null }];
  const lookup: Route = (query) => (query.has('prefix') ? range : one('get'))(query);
  return new Map(Object.entries({ '/lookup': lookup, '/floor': one('floor'), '/range': range }));
}
