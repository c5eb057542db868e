// Writes a range of a file of any size as gzipped Base64, in constant memory.
// node out/examples/base64-gzip-range.js FILE START END OUTPUT.gz     (END is -1 for the end of the file)
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { SharedFileInputStream, toReadable } from 'nio-native/io';
import { createBase64Encoder } from 'nio-native/mime';

if (process.argv.length !== 6) {
  console.error('Usage: base64-gzip-range FILE START END OUTPUT.gz');
  process.exit(2);
}
const [path, start, end, output] = process.argv.slice(2);

const file = new SharedFileInputStream(path);
const range = file.newStream(Number(start), Number(end));
// The range keeps the descriptor open until the pipeline closes it.
file.close();

const length = range.available();
await pipeline(toReadable(range), createBase64Encoder(), createGzip({ level: 1 }), createWriteStream(output));
console.log(`Encoded ${length} bytes with ${Math.round(process.memoryUsage.rss() / 1e6)} MB of memory`);
