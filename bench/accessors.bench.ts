// Single values on a mapping, big-endian, in a process that uses every other kind of buffer too.
import { compileFunction } from 'node:vm';
import { ByteBuffer, FileChannel, MapMode } from 'nio-native';
import { collectionsDuring } from './support/collections.js';
import { compare, nanosEach, report, type Contender } from './support/harness.js';
import { javaPeer, npmPeer, scratchPath } from './support/peers.js';

// Many short runs: V8 can leave a long loop for good in the slower code that it compiled in mid-loop.
const VALUES = 512;
const RUNS = 8000;
const BYTES = VALUES * 8;
const ON_NODE_20 = process.version.startsWith('v20.');

interface ValueType {
  name: 'Int' | 'Long' | 'Double';
  width: number;
  dataView: string;
  buffer: string;
  /** bytebuffer.js has no bigint, so it sits the longs out. */
  byteBuffer?: string;
}

const TYPES: ValueType[] = [
  { name: 'Int', width: 4, dataView: 'Int32', buffer: 'Int32BE', byteBuffer: 'Int32' },
  { name: 'Long', width: 8, dataView: 'BigInt64', buffer: 'BigInt64BE' },
  { name: 'Double', width: 8, dataView: 'Float64', buffer: 'DoubleBE', byteBuffer: 'Float64' },
];

/** How one library spells an access. `at` is the byte offset, `i` the number of the value, `v` the value. */
interface Spelling {
  subject: unknown;
  rewind?: string;
  get: string;
  put: string;
}

type Loop = (subject: unknown) => number;

// Compiled from text, so that each loop is a function of its own with type feedback of its own.
function compileLoop(type: ValueType, access: 'get' | 'put', { rewind = '', get, put }: Spelling): Loop {
  const isLong = type.name === 'Long';
  const add = isLong
    ? `sum = BigInt.asIntN(64, sum + ${get})`
    : type.name === 'Int'
      ? `sum = (sum + ${get}) | 0`
      : `sum += ${get}`;
  const body = access === 'get' ? add : `const v = ${isLong ? 'BigInt(i)' : 'i'}; ${put}`;
  const source = `let sum = ${isLong ? '0n' : '0'}; ${rewind};
    for (let i = 0; i < ${VALUES}; i++) { const at = i * ${type.width}; ${body}; }
    return Number(sum); // ${Math.random()} keeps V8 from sharing the function`;
  return compileFunction(source, ['b']) as Loop;
}

function runOf(type: ValueType, access: 'get' | 'put', spelling: Spelling): Contender['run'] {
  const loops = { get: compileLoop(type, 'get', spelling), put: compileLoop(type, 'put', spelling) };
  const { subject } = spelling;
  loops.put(subject);
  return nanosEach(VALUES * RUNS, () => {
    for (let run = 0; run < RUNS; run++) loops[access](subject);
    return loops.get(subject);
  });
}

function useEveryKind(buffers: ByteBuffer[]): void {
  for (let round = 0; round < 2000; round++) {
    for (const bytes of buffers) {
      bytes.clear().putInt(1).putLong(2n).putDouble(3).putInt(0, 1).putLong(4, 2n).putDouble(12, 3).flip();
      for (const kind of [bytes.slice(), bytes.asReadOnlyBuffer()]) {
        const values = [
          kind.getInt(),
          kind.getLong(),
          kind.getDouble(),
          kind.getInt(0),
          kind.getLong(4),
          kind.getDouble(12),
        ];
        if (values.join() !== '1,2,3,1,2,3') throw new Error(`Read ${values.join()}`);
      }
      const views = [
        bytes.asCharBuffer(),
        bytes.asShortBuffer(),
        bytes.asIntBuffer(),
        bytes.asLongBuffer(),
        bytes.asFloatBuffer(),
        bytes.asDoubleBuffer(),
      ];
      for (const view of views) {
        view.put(1, 1).get(0);
        while (view.hasRemaining()) view.get();
      }
    }
  }
}

const channel = await FileChannel.open(scratchPath('values'), 'rw');
const mapping = channel.map(MapMode.READ_WRITE, 0, BYTES);
useEveryKind([ByteBuffer.allocate(32), ByteBuffer.allocateDirect(32), mapping]);
ByteBuffer.allocateDirect(1).close();
mapping.clear();

const ByteBufferJs = npmPeer('bytebuffer') as { allocate(size: number): unknown } | undefined;
const smart = npmPeer('smart-buffer') as { SmartBuffer: { fromBuffer(buffer: Buffer): unknown } } | undefined;
const java = javaPeer('Accessors.java');

function peersOf(
  type: ValueType,
  access: 'get' | 'put',
  form: 'absolute' | 'relative' | 'view',
): (Contender | undefined)[] {
  const isGetInt = type.name === 'Int' && access === 'get' && form !== 'view';
  const at = form === 'relative' ? '' : 'at';
  const peer = (name: string, atLeast: number | undefined, spelling: Spelling): Contender | undefined =>
    spelling.subject === undefined ? undefined : { name, atLeast, run: runOf(type, access, spelling) };
  return [
    peer('DataView', isGetInt ? 0.5 : undefined, {
      subject: new DataView(new ArrayBuffer(BYTES)),
      get: `b.get${type.dataView}(at)`,
      put: `b.set${type.dataView}(at, v)`,
    }),
    peer('Buffer', isGetInt && ON_NODE_20 ? 2 : 1, {
      subject: Buffer.alloc(BYTES),
      get: `b.read${type.buffer}(at)`,
      put: `b.write${type.buffer}(v, at)`,
    }),
    peer('bytebuffer.js', 1, {
      subject: type.byteBuffer === undefined ? undefined : ByteBufferJs?.allocate(BYTES),
      rewind: 'b.offset = 0',
      get: `b.read${String(type.byteBuffer)}(${at})`,
      put: `b.write${String(type.byteBuffer)}(v, ${at})`,
    }),
    peer('smart-buffer', 1, {
      subject: smart?.SmartBuffer.fromBuffer(Buffer.alloc(BYTES)),
      rewind: 'b.readOffset = b.writeOffset = 0',
      get: `b.read${type.buffer}(${at})`,
      put: `b.write${type.buffer}(v, ${at})`,
    }),
    java?.contender('Java 17', [scratchPath('java-values'), `${access}${type.name}`, form, VALUES, RUNS]),
  ];
}

for (const type of TYPES) {
  const { name } = type;
  const spellings = {
    absolute: { subject: mapping, get: `b.get${name}(at)`, put: `b.put${name}(at, v)` },
    relative: { subject: mapping, rewind: 'b.rewind()', get: `b.get${name}()`, put: `b.put${name}(v)` },
    view: { subject: mapping.rewind()[`as${name}Buffer`](), get: 'b.get(i)', put: 'b.put(i, v)' },
  };
  for (const form of ['absolute', 'relative', 'view'] as const) {
    for (const access of ['get', 'put'] as const) {
      const work = form === 'view' ? `${name}Buffer.${access}` : `${access}${name}, ${form}`;
      await compare({
        work,
        unit: 'ns',
        ours: runOf(type, access, spellings[form]),
        peers: peersOf(type, access, form),
        rounds: 5,
      });
    }
  }
}
java?.stop();

const getInts = compileLoop(TYPES[0], 'get', { subject: mapping, get: 'b.getInt(at)', put: '' });
const manyRuns = (): void => {
  for (let run = 0; run < 25 * RUNS; run++) getInts(mapping);
};
manyRuns();
const { minor, major } = await collectionsDuring(manyRuns);
report({
  work: '100 million getInt calls',
  result: `${minor + major} collections`,
  target: 'none',
  met: minor + major === 0,
});
await channel.close();
