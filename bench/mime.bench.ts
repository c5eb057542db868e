// The MIME Transforms beside libqp and libbase64, and their time and memory as the input grows.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { Readable, Writable, type Transform } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { createBase64Decoder, createBase64Encoder, createQPDecoder, createQPEncoder } from 'nio-native/mime';
import { Random } from '../scripts/random.js';
import { compare, report, timed, type Contender } from './support/harness.js';
import { npmPeer } from './support/peers.js';

type Make = () => Transform;
type Library = Record<'Encoder' | 'Decoder', new () => Transform> | undefined;

const CHUNK = 65536;
const SAMPLE_BYTES = 16e6;
const WORDS =
  'the of and a to in is you that it was for on are with they message meeting tomorrow attached'.split(' ');
const ACCENTED = 'café größer déjà año più über'.split(' ');

function* chunksOf(bytes: Buffer): Generator<Buffer> {
  for (let start = 0; start < bytes.length; start += CHUNK) yield bytes.subarray(start, start + CHUNK);
}

function through(bytes: Buffer, make: Make): Promise<Buffer> {
  return buffer(Readable.from(chunksOf(bytes)).pipe(make()));
}

async function pump(chunks: Iterable<Buffer>, make: Make): Promise<number> {
  const sink = new Writable({
    write: (_chunk, _encoding, callback) => {
      callback();
    },
  });
  const [seconds] = await timed(() => pipeline(chunks, make(), sink));
  return seconds;
}

const random = new Random(1);

/** Paragraphs of a Western language, with an accent in one word of twelve. */
function prose(): Buffer {
  const bytes = Buffer.alloc(SAMPLE_BYTES, '.');
  for (let size = 0; size < bytes.length - 32;) {
    const words = random.below(12) === 0 ? ACCENTED : WORDS;
    size += bytes.write(random.pick(words) + (random.below(40) === 0 ? '.\r\n' : ' '), size);
  }
  return bytes;
}

/** Races one direction. Encoders may break lines differently, so their check is what their output decodes to. */
async function race(
  work: string,
  input: Buffer,
  ours: Make,
  name: string,
  peer: Make | undefined,
  atLeast: number,
  undo?: Make,
): Promise<void> {
  const contender = async (make: Make): Promise<Contender['run']> => {
    const output = await through(input, make);
    const check = createHash('sha1')
      .update(undo ? await through(output, undo) : output)
      .digest('hex');
    return async () => ({ value: input.length / 1e6 / (await pump(chunksOf(input), make)), check });
  };
  const peers = [peer && { name, atLeast, run: await contender(peer) }];
  await compare({ work, unit: 'MB/s', ours: await contender(ours), peers, rounds: 5 });
}

async function raceBothWays(
  work: string,
  plain: Buffer,
  encoder: Make,
  decoder: Make,
  name: string,
  atLeast: number,
): Promise<void> {
  const library = npmPeer(name) as Library;
  await race(
    `${work}: encode`,
    plain,
    encoder,
    name,
    library && (() => new library.Encoder()),
    atLeast,
    decoder,
  );
  const encoded = await through(plain, encoder);
  await race(`${work}: decode`, encoded, decoder, name, library && (() => new library.Decoder()), atLeast);
}

const GROWING: Record<string, [make: Make, fill: string]> = {
  'Base64 encoder': [createBase64Encoder, 'a'],
  'Base64 decoder, one line': [createBase64Decoder, 'QUJD'],
  'Base64 decoder, all spaces': [createBase64Decoder, ' '],
  'QP encoder, one line': [createQPEncoder, 'a'],
  'QP encoder, all spaces': [createQPEncoder, ' '],
  'QP decoder, one line': [createQPDecoder, 'a'],
  'QP decoder, all spaces': [createQPDecoder, ' '],
};

interface Growth {
  seconds: number;
  peakMegabytes: number;
}

/** Notes the time and the peak memory of this process after the first 100 MB of a stream, and after 1 GB. */
async function measureGrowth(name: string): Promise<Growth[]> {
  const [make, fill] = GROWING[name];
  const points: Growth[] = [];
  const start = performance.now();
  function* chunks(): Generator<Buffer> {
    let sent = 0;
    let peak = 0;
    for (const size of [1e8, 1e9]) {
      for (; sent < size; sent += CHUNK) {
        // Sampled, since the kernel's own peak is inherited from the parent process.
        if (sent % (16 * CHUNK) === 0) peak = Math.max(peak, process.memoryUsage.rss());
        yield Buffer.alloc(CHUNK, fill);
      }
      points.push({ seconds: (performance.now() - start) / 1000, peakMegabytes: peak / 1e6 });
    }
  }
  await pump(chunks(), make);
  return points;
}

function reportGrowth(name: string): void {
  const output = execFileSync(process.execPath, [fileURLToPath(import.meta.url), name], { encoding: 'utf8' });
  const [small, large] = JSON.parse(output) as Growth[];
  const time = large.seconds / small.seconds;
  const memory = `${small.peakMegabytes.toFixed(0)} to ${large.peakMegabytes.toFixed(0)} MB`;
  report({
    work: `${name}: 100 MB to 1 GB`,
    result: `${large.seconds.toFixed(1)} s, time × ${time.toFixed(1)}, peak ${memory}`,
    target: 'time × 15 and memory × 1.5 at most',
    met: time <= 15 && large.peakMegabytes <= 1.5 * small.peakMegabytes,
  });
}

if (process.argv.length > 2) {
  console.log(JSON.stringify(await measureGrowth(process.argv[2])));
} else {
  const noise = random.bytes(SAMPLE_BYTES);
  await raceBothWays('Quoted-printable, prose', prose(), createQPEncoder, createQPDecoder, 'libqp', 3);
  await raceBothWays('Base64', noise, createBase64Encoder, createBase64Decoder, 'libbase64', 2);
  Object.keys(GROWING).forEach(reportGrowth);
}
