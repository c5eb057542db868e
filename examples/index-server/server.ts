// One server process. All of them map the same file, and so share one copy of it in the page cache.
// GET /lookup?key=11&key=12 answers {"11":"1101","12":null}.
import { createServer } from 'node:http';
import { MappedFile, SortedIndex } from 'nio-native';
import { RECORD_BYTES, VALUE_OFFSET } from './build.js';

/** One version of the index. It stays open until it has been replaced and its last lookup is over. */
class Table {
  readonly #file: MappedFile;
  readonly #index: SortedIndex;
  #users = 1;

  constructor(path: string) {
    this.#file = MappedFile.openSync(path, { advice: 'random' });
    this.#index = new SortedIndex(this.#file, { key: 'int64', stride: RECORD_BYTES });
  }

  async lookUp(keys: bigint[]): Promise<(bigint | undefined)[]> {
    this.#users++;
    try {
      // Off the event loop, which also brings in the pages that are read below.
      const records = await this.#index.lowerBounds(BigInt64Array.from(keys));
      return keys.map((key, index) => {
        const at = records[index] * RECORD_BYTES;
        return at < this.#file.size() && this.#file.getLong(at) === key
          ? this.#file.getLong(at + VALUE_OFFSET)
          : undefined;
      });
    } finally {
      this.release();
    }
  }

  release(): void {
    if (--this.#users === 0) this.#file.close();
  }
}

const [path, port] = process.argv.slice(2);
let table = new Table(path);

async function answer(target: string): Promise<[status: number, body: object]> {
  const { pathname, searchParams } = new URL(target, 'http://localhost');
  if (pathname !== '/lookup') return [404, { error: 'Ask for /lookup?key=NUMBER' }];
  const keys = searchParams.getAll('key');
  if (keys.length === 0 || !keys.every((key) => /^-?\d{1,18}$/.test(key))) {
    return [400, { error: 'Each key must be an integer of at most 18 digits' }];
  }
  const values = await table.lookUp(keys.map(BigInt));
  return [200, Object.fromEntries(keys.map((key, index) => [key, values[index]?.toString() ?? null]))];
}

createServer((request, response) => {
  // A truncated or failing file is an error for this request, and not the end of the process.
  void answer(request.url ?? '/')
    .catch((error: unknown): [number, object] => [500, { error: String(error) }])
    .then(([status, body]) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(`${JSON.stringify(body)}\n`),
    );
}).listen(Number(port), '127.0.0.1');

// The only message is "the index has been replaced".
process.on('message', () => {
  const old = table;
  table = new Table(path);
  old.release();
  process.send?.('reloaded');
});
