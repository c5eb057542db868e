import { expectScript, type ChildOptions } from './child.js';
import { temporaryDirectory } from './files.js';
import { pattern } from './patterns.js';
import { expect } from 'vitest';

/** The start of a child script: the package, `fs`, `assert`, and a file of the pattern at `path`. */
export const prelude = `
  import assert from 'node:assert/strict';
  import fs from 'node:fs';
  import { setTimeout as sleep } from 'node:timers/promises';
  import * as nio from 'nio-native';
  const { ByteBuffer, FileChannel, MappedFile, SortedIndex } = nio;
  const pattern = ${pattern.toString()};
  const directory = process.argv[1];
  const path = directory + '/file';
  const makeFile = (size, name = path) => (fs.writeFileSync(name, pattern(size)), name);
  const mapFile = (size, mode = 'READ_WRITE') => {
    const channel = FileChannel.openSync(makeFile(size), 'r+');
    const mapping = channel.map(mode, 0, size);
    channel.closeSync();
    return mapping;
  };
  const FAULT = { name: 'MappingFaultError', code: 'ERR_MAPPING_FAULT' };
  const CLOSED = { name: 'ClosedBufferError' };
  const mappingsOf = (name) => fs.readFileSync('/proc/self/maps', 'utf8').split('\\n').filter((line) => line.includes(name)).length;
  const descriptors = () => fs.readdirSync('/proc/self/fd').length;
  const collect = async () => { for (let round = 0; round < 4; round++) { gc(); await sleep(5); } };
  const collectUntil = async (done) => { for (let round = 0; round < 200 && !done(); round++) await collect(); assert(done()); };
`;

/** Runs `body` after the prelude in a child process, and expects it to reach its end and exit by itself. */
export async function scenario(body: string, options: ChildOptions = {}) {
  const result = await expectScript(`${prelude}\n${body}\nconsole.log('"reached the end"');`, {
    args: [temporaryDirectory()],
    ...options,
  });
  expect(result).toBe('reached the end');
}
