import { test } from 'vitest';
import { scenario } from '../support/scenario.js';

const READERS = `{
  get: 'getInt8', getUnsignedByte: 'getUint8', getChar: 'getUint16', getShort: 'getInt16', getUnsignedShort: 'getUint16',
  getInt: 'getInt32', getUnsignedInt: 'getUint32', getLong: 'getBigInt64', getUnsignedLong: 'getBigUint64',
  getFloat: 'getFloat32', getDouble: 'getFloat64',
}`;

test.each([0, 1000])(
  'after %i reads, each reader of a MappedFile gives its value, a fault and a close',
  (reads) =>
    scenario(`
    const SIZE = 2 ** 21, expected = new DataView(Uint8Array.from(pattern(SIZE)).buffer);
    const used = () => {
      const file = MappedFile.openSync(makeFile(SIZE), { mode: 'READ_WRITE' });
      for (let turn = 0; turn < ${reads}; turn++) file.get(turn);
      return file;
    };
    for (const [name, reference] of Object.entries(${READERS})) {
      const file = used();
      assert.equal(file[name](70001), expected[reference](70001));
      assert.equal(file.order('LITTLE_ENDIAN')[name](200), expected[reference](200, true));
      for (const position of [-1, -(2 ** 30), 0.5, SIZE, NaN]) assert.throws(() => file[name](position), { name: 'IndexOutOfBoundsError' });
      file.close();
      assert.throws(() => file[name](0), CLOSED);
      assert.throws(() => file.putInt(0, 1), CLOSED);
      const cut = used();
      fs.truncateSync(path, 2 ** 16);
      assert.throws(() => cut[name](2 ** 20), FAULT);
      assert.throws(() => cut[name](0), FAULT);
      assert.throws(() => cut.putInt(0, -1), FAULT);
      assert.equal(fs.readFileSync(path)[0], 1);
      cut.close();
    }
  `),
);
