import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { ByteBuffer, ClosedBufferError, MappedFile, SortedLines } from 'nio-native';
import { expect, onTestFinished, test, vi } from 'vitest';
import { temporaryPath } from '../support/files.js';
import { isEmulated } from '../support/machine.js';
import { fileOf, sparseFile } from '../support/patterns.js';

const LIMIT = 2 ** 20;
const TOO_LONG = {
  name: 'IOError',
  code: 'ERR_LINE_TOO_LONG',
  message: expect.stringContaining(String(LIMIT)),
};

const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

function linesOf(content, options?) {
  const file = MappedFile.openSync(fileOf(Buffer.from(content)));
  onTestFinished(() => file.close());
  return new SortedLines(file, options);
}

// A tab sorts below CR and LF, and the last two characters sort the other way round as UTF-16.
const words = fc.string({ unit: fc.constantFrom('a', 'b', '\t', 'é', '\uff61', '😀'), maxLength: 4 });
const texts = fc.record({
  lines: fc.array(
    fc
      .tuple(words, fc.constantFrom(0, 0, 0, 1, 300, 9000))
      .map(([word, padding]) => word + 'z'.repeat(padding)),
    { maxLength: 60, size: 'max' },
  ),
  header: fc.constantFrom('', 'zz header\n'),
  mark: fc.constantFrom('', '\ufeff'),
  lineEnd: fc.constantFrom('\n', '\r\n'),
  lastEnds: fc.nat(3),
  prefixes: fc.array(words, { minLength: 5 }),
});

function forAllTexts(arrange, body) {
  const path = temporaryPath();
  const property = fc.asyncProperty(
    texts,
    async ({ header, mark, lineEnd, lastEnds, prefixes, ...given }) => {
      const lines = arrange(given.lines);
      while (lines.at(-1) === '') lines.pop();
      writeFileSync(path, mark + header + lines.join(lineEnd) + lineEnd.repeat(lastEnds));
      const file = MappedFile.openSync(path);
      const positions = [Buffer.byteLength(mark + header)];
      for (const line of lines)
        positions.push(Math.min(positions.at(-1) + Buffer.byteLength(line + lineEnd), file.size()));
      await body(
        new SortedLines(file, { offset: header === '' ? 0 : positions[0] }),
        lines,
        positions,
        prefixes,
      );
      file.close();
    },
  );
  return fc.assert(property, { seed: 15, numRuns: 120 });
}

test('every call gives what a scan gives, whatever the line ends, the mark and the header', () =>
  forAllTexts(
    (lines) => lines.toSorted(byBytes),
    async (sorted, lines, positions, others) => {
      const prefixes = [...others, ...lines.slice(-4), `${lines[0]}\n`, `${lines[0]}\r`];
      const matches = prefixes.map((prefix) => lines.filter((line) => line.startsWith(prefix)));
      const firsts = matches.map(([first]) => first);
      expect(prefixes.map((prefix) => [...sorted.startingWith(prefix)])).toEqual(matches);
      expect(prefixes.map((prefix) => sorted.getSync(Buffer.from(prefix)))).toEqual(firsts);
      expect(await Promise.all(prefixes.map((prefix) => sorted.get(prefix)))).toEqual(firsts);
      expect(prefixes.map((prefix) => sorted.lowerBound(prefix))).toEqual(
        prefixes.map((prefix) => positions[lines.filter((line) => byBytes(line, prefix) < 0).length]),
      );
      expect(await sorted.verify()).toBe(-1);
    },
  ));

test('on unsorted text, verify finds the first line, and get never gives one with another prefix', () =>
  forAllTexts(
    (lines) => [...lines.slice(3).sort(byBytes), ...lines.slice(0, 3)],
    async (sorted, lines, positions, prefixes) => {
      const first = lines.findIndex((line, at) => at > 0 && byBytes(line, lines[at - 1]) < 0);
      expect(await sorted.verify()).toBe(first < 0 ? -1 : positions[first]);
      for (const prefix of prefixes) {
        const allowed = [undefined, ...lines.filter((line) => line.startsWith(prefix))];
        expect(allowed).toContain(await sorted.get(prefix));
        expect(allowed).toContain(sorted.getSync(prefix));
      }
    },
  ));

test.each([0, 1, 9])('verify sees disorder %d bytes from where two of its steps meet', async (shift) => {
  const position = 2 ** 24 - shift;
  const text = Buffer.alloc(position + 20, `${'m'.repeat(999)}\n`).fill('m', position - 900);
  text.write('\nl', position - 1);
  const progress = [];
  expect(await linesOf(text).verify({ onProgress: (done) => progress.push(done) })).toBe(position);
  expect(progress).toEqual(shift === 0 ? [2 ** 24] : []);
});

test('UTF-16 gets an error that names it, and text with zeros in it does not', () => {
  for (const text of ['\ufeff', '\ufeffa\nb\n', 'ant\nbee', 'word', '一二\n三四\n五六\n']) {
    const bytes = Buffer.from(text, 'utf16le');
    expect(() => linesOf(bytes)).toThrow(/UTF-16/);
    expect(() => linesOf(bytes.swap16())).toThrow(/UTF-16/);
  }
  expect(() => linesOf(Buffer.from('\ufeffh\n一', 'utf16le'), { offset: 6 })).toThrow(/UTF-16/);
  expect(() => linesOf('a', { encoding: 'utf16le' })).toThrow(/UTF-16/);
  expect(linesOf('a\0\nbb\0\ncc\0x\nd\0\n').getSync('c')).toBe('cc\0x');
});

test('lines that end in CR alone are refused, and a CR within a line is data', () => {
  expect(() => linesOf('ant\rbee\r')).toThrow(/CR alone/);
  expect([linesOf('ant\r').getSync('a'), linesOf('a\rnt\nbee').getSync('a')]).toEqual(['ant', 'a\rnt']);
});

test('malformed lines give one warning, and a U+FFFD in the text gives none', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockReturnValue();
  onTestFinished(() => warn.mockRestore());
  expect(linesOf('a\ufffd').getSync('a')).toBe('a\ufffd');
  const lines = linesOf(Buffer.from('café\n', 'latin1'));
  expect([await lines.get('c'), lines.getSync('c')]).toEqual(['caf\ufffd', 'caf\ufffd']);
  expect(warn.mock.calls).toEqual([
    [expect.stringMatching(/caf.*utf8.*latin1/), { code: 'NIO_MALFORMED_TEXT' }],
  ]);
});

test('an encoding holds for lines and prefixes, and bad arguments are named', async () => {
  const lines = linesOf(Buffer.from('?\ncafé\n', 'latin1'), { encoding: 'latin1' });
  expect([await lines.get('café'), lines.getSync('?')]).toEqual(['café', '?']);
  await expect(lines.get('€')).rejects.toThrow(/latin1 cannot encode/);
  expect(() => linesOf('?').getSync('\ud800')).toThrow(/cannot encode/);
  expect(() => lines.startingWith(1)).toThrow(/prefix/);
  expect(() => linesOf('a', { encoding: 'hex' })).toThrow(/encoding/);
  expect(() => linesOf('a', { offset: 2 })).toThrow(/offset/);
  expect(() => new SortedLines(ByteBuffer.allocate(1))).toThrow(/MappedFile/);
});

test('a line at the limit is found, and a longer one refuses only the calls that meet it', async () => {
  const longest = 'b'.repeat(LIMIT);
  const fitting = linesOf(`a\r\n${longest}\r\nc\r\n`);
  const answers = [
    fitting.getSync('b'),
    ...(await Promise.all(['b', 'bb', 'c'].map((prefix) => fitting.get(prefix)))),
  ];
  expect(answers.map((line) => line.length)).toEqual([LIMIT, LIMIT, LIMIT, 1]);
  expect([await fitting.verify(), await fitting.get(`${longest}bb`)]).toEqual([-1, undefined]);

  const lines = linesOf(`${'a\n'.repeat(LIMIT)}${longest}b\nc\n`);
  const [short, long] = await Promise.allSettled([lines.get('a'), lines.get('b')]);
  expect([short.value, long.reason]).toMatchObject(['a', TOO_LONG]);
  expect(() => lines.getSync('b')).toThrow(/position 2097152/);
  await expect(lines.verify()).rejects.toMatchObject(TOO_LONG);
});

test.skipIf(isEmulated)('a terabyte without a line end is refused at once', async () => {
  const file = MappedFile.openSync(sparseFile(2 ** 40));
  const lines = new SortedLines(file);
  expect(() => lines.lowerBound('a')).toThrow(/more than/);
  await expect(lines.get('a')).rejects.toMatchObject(TOO_LONG);
  await expect(lines.verify()).rejects.toMatchObject(TOO_LONG);
  file.close();
});

test.skipIf(isEmulated)('lines are found past 4 GiB', async () => {
  const offset = 2 ** 32 + 5;
  const file = MappedFile.openSync(sparseFile(offset + 6), { mode: 'READ_WRITE' });
  const lines = new SortedLines(file.put(offset, Buffer.from('a\nc\nb\n')), { offset });
  expect([await lines.get('a'), lines.lowerBound('a'), await lines.verify()]).toEqual([
    'a',
    offset,
    offset + 4,
  ]);
  file.close();
});

test('a get made before close() gets its answer, and all later calls throw', async () => {
  const file = MappedFile.openSync(fileOf(Buffer.from('ant\nape\nbee\n')));
  const lines = new SortedLines(file);
  const prefix = Buffer.from('a');
  const [pending, iterator] = [lines.get(prefix), lines.startingWith(prefix)];
  prefix.fill('b');
  expect(iterator.next().value).toBe('ant');
  file.close();
  expect(await pending).toBe('ant');
  await expect(lines.get('a')).rejects.toThrow(ClosedBufferError);
  for (const call of [() => iterator.next(), () => lines.startingWith('a'), () => new SortedLines(file)])
    expect(call).toThrow(ClosedBufferError);
});
