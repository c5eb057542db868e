// The two things that the server can serve, and how each answers GET /lookup.
import { SortedIndex, SortedLines, type SortedLinesOptions } from 'nio-native';
import { LAYOUT, VALUE_OFFSET } from './build.js';
import { LiveIndex } from './live-index.js';

export type Answer = [status: number, body: object];
export type Service = (query: URLSearchParams) => Promise<Answer>;

const DEFAULT_LIMIT = '100';

/** `?key=11&key=12` answers `{"11":"1101","12":null}`. */
export async function serveRecords(path: string): Promise<Service> {
  const live = new LiveIndex(path, async (file) => {
    const index = new SortedIndex(file, LAYOUT);
    const disorder = await index.verify();
    if (disorder >= 0) throw new Error(`${path} is out of order at record ${disorder}`);
    await index.warm();
    return index;
  });
  await live.start();

  return async (query) => {
    const keys = query.getAll('key');
    if (keys.length === 0 || !keys.every((key) => /^-?\d{1,18}$/.test(key)))
      return [400, { error: 'Ask for /lookup?key=NUMBER, with integers of at most 18 digits' }];
    const records = await Promise.all(keys.map((key) => live.current().get(BigInt(key))));
    const values = records.map((record) => record?.readBigInt64BE(VALUE_OFFSET).toString() ?? null);
    return [200, Object.fromEntries(keys.map((key, at) => [key, values[at]]))];
  };
}

/** `?prefix=zeb&limit=2` answers `{"lines":["zebra","zebra's"],"more":true}`. */
export async function serveLines(path: string, options: SortedLinesOptions): Promise<Service> {
  const live = new LiveIndex(path, async (file) => {
    const lines = new SortedLines(file, options);
    const disorder = await lines.verify();
    if (disorder < 0) return lines;
    throw new Error(
      `${path} is not in byte order: the line at byte ${disorder} is below the one before it. ` +
        'Sort it with "LC_ALL=C sort FILE > SORTED", or skip a header with --offset',
    );
  });
  await live.start();

  return async (query) => {
    const prefix = query.get('prefix');
    const limit = query.get('limit') ?? DEFAULT_LIMIT;
    if (prefix === null || !/^[1-9]\d{0,3}$/.test(limit))
      return [400, { error: 'Ask for /lookup?prefix=TEXT, and add &limit=N, from 1 to 9999, if you like' }];
    const lines: string[] = [];
    // This waits for the disk off the event loop. The lines that follow the first lie next to it.
    if ((await live.current().get(prefix)) === undefined) return [200, { lines, more: false }];
    for (const line of live.current().startingWith(prefix)) {
      if (lines.length === Number(limit)) return [200, { lines, more: true }];
      lines.push(line);
    }
    return [200, { lines, more: false }];
  };
}
