// The command line of the index server.
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import type { LineOrder, SortedLinesOptions } from 'nio-native';
import { RECORD_BYTES } from './build.js';

export const USAGE = `Usage: npm start -- [options]
  --size 32M       the size of the index, in bytes or with K, M, G or T; a swap needs four times that under TMPDIR
  --lines FILE     serve this sorted text file instead, with these options:
  --separator ,    what ends a line's key; write a tab as '\\t'
  --compare bytes  the order of the keys: bytes, ignoreCase or numeric
  --offset 0       where the lines start, to skip a header
  --end N          where they stop, to leave out a footer
  --encoding utf8  utf8, latin1 or ascii
  --workers 2      the number of server processes
  --port 0         the port on 127.0.0.1; 0 picks a free one
  --serve          go on serving after the demonstration, until Ctrl-C`;

export interface TextFile extends SortedLinesOptions {
  path: string;
}

export interface Options {
  /** A text file, or the number of records to build an index of. */
  data: TextFile | number;
  workers: number;
  port: number;
  serve: boolean;
}

function integer(name: string, text: string, least: number, most: number): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new Error(`--${name} ${text} is not a number from ${least} to ${most}`);
}

function recordsIn(size: string): number {
  const [, amount = '', unit = ''] = /^([\d.]+)([KMGT]?)(?:i?B)?$/i.exec(size) ?? [];
  const bytes = Number(amount) * 1024 ** ['', 'K', 'M', 'G', 'T'].indexOf(unit.toUpperCase());
  if (bytes >= RECORD_BYTES) return Math.floor(bytes / RECORD_BYTES);
  throw new Error(`--size ${size} is not a size of at least ${RECORD_BYTES} bytes`);
}

export function readOptions(): Options {
  const { values } = parseArgs({
    options: {
      size: { type: 'string' },
      lines: { type: 'string' },
      separator: { type: 'string' },
      compare: { type: 'string' },
      offset: { type: 'string' },
      end: { type: 'string' },
      encoding: { type: 'string' },
      workers: { type: 'string', default: '2' },
      port: { type: 'string', default: '0' },
      serve: { type: 'boolean', default: false },
    },
  });
  const { size, lines, separator, compare, offset, end, encoding, serve } = values;
  const common = {
    workers: integer('workers', values.workers, 1, 99),
    port: integer('port', values.port, 0, 65535),
    serve,
  };
  if (lines === undefined) {
    if ((separator ?? compare ?? offset ?? end ?? encoding) !== undefined)
      throw new Error('--separator, --compare, --offset, --end and --encoding need --lines');
    return { ...common, data: recordsIn(size ?? '32M') };
  }
  if (size !== undefined) throw new Error('--size does not go with --lines');
  const data = {
    // npm runs a script in the package's folder, and says in INIT_CWD where the user was.
    path: resolve(
      (process.env.npm_lifecycle_event === 'start' ? process.env.INIT_CWD : undefined) ?? '',
      lines,
    ),
    offset: integer('offset', offset ?? '0', 0, Number.MAX_SAFE_INTEGER),
    end: end === undefined ? undefined : integer('end', end, 0, Number.MAX_SAFE_INTEGER),
    encoding,
    separator: separator?.replaceAll('\\t', '\t'),
    // SortedLines checks it.
    compare: compare as LineOrder | undefined,
  };
  return { ...common, data };
}
