// The two things that the server can serve, and how each answers GET /lookup.
import { LiveFile, SortedIndex, SortedLines, type MappedFile, type SortedLinesOptions } from 'nio-native';
import { COUNT_KEY, LAYOUT, RECORD_BYTES, VALUE_OFFSET } from './build.js';

export type Answer = [status: number, body: object];
export type Service = (query: URLSearchParams) => Promise<Answer>;

const DEFAULT_LIMIT = '100';
// A line may have a mebibyte, so a limit on their number alone does not bound an answer.
const MAX_ANSWER_CHARACTERS = 4 * 2 ** 20;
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

/** `?key=11&key=12` answers `{"11":"1101","12":null}`. */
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

  return async (query) => {
    const keys = query.getAll('key');
    if (keys.length === 0 || !keys.every((key) => /^-?\d{1,18}$/.test(key)))
      return [400, { error: 'Ask for /lookup?key=NUMBER, with integers of at most 18 digits' }];
    const records = await live.use((index) => Promise.all(keys.map((key) => index.get(BigInt(key)))));
    const values = records.map((record) => record?.readBigInt64BE(VALUE_OFFSET).toString() ?? null);
    return [200, Object.fromEntries(keys.map((key, at) => [key, values[at]]))];
  };
}

async function firstLines(sorted: SortedLines, prefix: string, limit: number): Promise<object> {
  const lines: string[] = [];
  // This waits for the disk off the event loop. The lines that follow the first lie next to it.
  if ((await sorted.get(prefix)) === undefined) return { lines, more: false };
  let characters = 0;
  for (const line of sorted.startingWith(prefix)) {
    characters += line.length;
    if (lines.length === limit || characters > MAX_ANSWER_CHARACTERS) return { lines, more: true };
    lines.push(line);
  }
  return { lines, more: false };
}

/** `?prefix=zeb&limit=2` answers `{"lines":["zebra","zebra's"],"more":true}`. */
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
    if (disorder < 0) return lines;
    throw new Error(
      `${path} is not in byte order: the line at byte ${disorder} is below the one before it. ` +
        'Sort it with "LC_ALL=C sort FILE > SORTED", or skip a header with --offset',
    );
  });

  return async (query) => {
    const prefix = query.get('prefix');
    const limit = query.get('limit') ?? DEFAULT_LIMIT;
    if (prefix === null || !/^[1-9]\d{0,3}$/.test(limit))
      return [400, { error: 'Ask for /lookup?prefix=TEXT, and add &limit=N, from 1 to 9999, if you like' }];
    return [200, await live.use((lines) => firstLines(lines, prefix, Number(limit)))];
  };
}
