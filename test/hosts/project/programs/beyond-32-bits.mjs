// Whatever does not fit a 32-bit address space must be refused, and windows on such a file must be right.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { FileChannel, MappedFile, NioError } from 'nio-native';

const [MIB, GIB] = [2 ** 20, 2 ** 30];
const path = process.argv[2];
const channel = await FileChannel.open(path, 'rw');
await channel.write(Buffer.from('low!'), 0);
await channel.write(Buffer.from('high'), 3 * GIB);
fs.truncateSync(path, 4 * GIB + MIB);

assert.equal(await channel.size(), 4 * GIB + MIB);
await assert.rejects(MappedFile.open(path), NioError);
assert.throws(() => MappedFile.openSync(path), NioError);
// No higher, since QEMU 7 cuts the position that a 32-bit program gives to mmap down to 32 bits.
assert.equal(channel.map('READ_ONLY', 3 * GIB, MIB).getString(4), 'high');

fs.writeFileSync(`${path}.growing`, 'low!');
const growing = await MappedFile.open(`${path}.growing`);
fs.truncateSync(`${path}.growing`, 4 * GIB + MIB);
await assert.rejects(async () => growing.refresh(), NioError);
await channel.close();
console.log(`Refused on ${process.arch}`);
