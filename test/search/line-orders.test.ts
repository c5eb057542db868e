// Text that GNU sort has sorted, against a linear scan.
import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { IllegalArgumentError, MappedFile, SortedLines } from 'nio-native';
import { describe, expect, onTestFinished, test } from 'vitest';
import { temporaryPath } from '../support/files.js';
import { isEmulated } from '../support/machine.js';
import { fileOf } from '../support/patterns.js';
import { boundsOf, expectRange, inRange } from './scans.js';

const hasGnuSort = /GNU/.test(String(spawnSync('sort', ['--version']).stdout));

const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
const fold = (key) => key.replace(/[a-z]/g, (letter) => letter.toUpperCase());
function scaled(key) {
  const [, sign, whole, fraction = ''] = /^[ \t]*(-?)(\d*)(?:\.(\d*))?/.exec(key);
  return BigInt(`${sign}0${whole}${fraction.padEnd(200, '0')}`);
}
const stringsOf = (units, maxLength) => fc.string({ unit: fc.constantFrom(...units), maxLength });
const words = fc
  .tuple(fc.constantFrom('', '', 'x'.repeat(70)), stringsOf([...'aAbZz_`{@[ :!é'], 4))
  .map((parts) => parts.join(''));
const numbers = fc
  .tuple(
    fc.constantFrom('', '', '-', ' '),
    stringsOf('0019', 4),
    fc.constantFrom('0', '1', '1', '7'.repeat(30), '7'.repeat(140)),
    stringsOf('05', 1),
    fc.constantFrom('', '', '.', '.0', '.5', '.50', '.05'),
  )
  .map((parts) => parts.join(''));

const ORDERS = [
  { compare: 'bytes', flag: '', keys: words, stored: words, order: byBytes, folded: (key) => key },
  {
    compare: 'ignoreCase',
    flag: 'f',
    keys: words,
    stored: words,
    order: (a, b) => byBytes(fold(a), fold(b)),
    folded: fold,
  },
  {
    compare: 'numeric',
    flag: 'n',
    keys: numbers,
    stored: fc.oneof(numbers, numbers, stringsOf([...'-+.1e x0'], 4)),
    order: (a, b) => Number(scaled(a) > scaled(b)) - Number(scaled(a) < scaled(b)),
  },
];

function linesOf(content, options?) {
  const file = MappedFile.openSync(fileOf(Buffer.from(content)));
  onTestFinished(() => file.close());
  return new SortedLines(file, options);
}

test.skipIf(!hasGnuSort).each(ORDERS)(
  'every call gives what a scan gives, with and without warm: $compare',
  async ({ compare, flag, keys, stored, order, folded }) => {
    const path = temporaryPath();
    const cases = fc.record({
      rows: fc.array(
        fc.tuple(stored, fc.constantFrom(0, 3, 3, 40, 300, 9000), fc.constantFrom(1, 1, 1, 40)),
        {
          maxLength: 50,
          size: 'max',
        },
      ),
      separator: fc.constantFrom(undefined, '\t', '|', '=>', '§'),
      lineEnd: fc.constantFrom('\n', '\r\n'),
      header: fc.constantFrom('', '\ufeff', 'zz header\n'),
      footer: fc.constantFrom(undefined, '', '(9 rows)\n'),
      probes: fc.array(keys, { minLength: 6, maxLength: 6 }),
      ranges: fc.array(fc.tuple(boundsOf(), fc.option(fc.nat(), { freq: 2 })), {
        minLength: 4,
        maxLength: 4,
      }),
    });
    const property = fc.asyncProperty(
      cases,
      async ({ rows, separator, lineEnd, header, footer, ...asked }) => {
        // sort takes only one byte as its separator.
        const input = rows.flatMap(([key, padding, times]) =>
          Array.from(
            { length: padding > 300 ? 1 : times },
            (_, at) => `${key}\t${(times - at) % 7}${'y'.repeat(padding)}\n`,
          ),
        );
        const sorted = execFileSync(
          'sort',
          ['-s', '-t', separator === undefined ? '\x01' : '\t', `-k1,1${flag}`],
          {
            input: separator === undefined ? input.join('').replaceAll('\t', '~') : input.join(''),
            env: { PATH: process.env.PATH, LC_ALL: 'C' },
            encoding: 'utf8',
          },
        );
        const entries = sorted
          .split('\n')
          .slice(0, -1)
          .map((line) => ({ key: line.split('\t')[0], item: line.replace('\t', separator) }));
        const body = header + entries.map(({ item }) => item + lineEnd).join('');
        writeFileSync(
          path,
          footer === undefined ? body.replace(/\r?\n$/, entries.length > 0 ? '' : '$&') : body + footer,
        );
        using file = MappedFile.openSync(path);
        const offset = header.endsWith('\n') ? header.length : 0;
        const lines = new SortedLines(file, {
          separator,
          compare,
          offset,
          end: footer ? Buffer.byteLength(body) : undefined,
        });

        const present = entries
          .filter((_, at) => at % 37 === 0 || at === entries.length - 1)
          .map(({ key }) => key);
        const probes = [...asked.probes, ...present.filter((key) => folded || /^ ?-?\d+(\.\d*)?$/.test(key))];
        const starts = (key, prefix) => folded(key).startsWith(folded(prefix));
        const matches = separator === undefined && folded ? starts : (key, probe) => order(key, probe) === 0;
        const firsts = probes.map((probe) => entries.find(({ key }) => matches(key, probe))?.item);
        const floors = probes.map((probe) => entries.findLast(({ key }) => order(key, probe) <= 0)?.item);
        expect(await lines.verify()).toBe(-1);
        for (const warms of [false, true]) {
          if (warms) await lines.warm();
          for (const [call, expected] of [
            ['get', firsts],
            ['floor', floors],
          ]) {
            expect(probes.map((probe) => lines[`${call}Sync`](Buffer.from(probe)))).toEqual(expected);
            const thrice = [...probes, ...probes, ...probes].map((probe) => lines[call](probe));
            expect(await Promise.all(thrice)).toEqual([...expected, ...expected, ...expected]);
            for (const [at, probe] of probes.entries()) expect(await lines[call](probe)).toBe(expected[at]);
          }
          for (const [make, choice] of asked.ranges) {
            const prefix =
              choice === null || !folded
                ? undefined
                : probes[choice % probes.length].slice(0, choice % 2 ? 1 : 71);
            const range = { ...make(probes), prefix };
            const within = entries.filter(({ key }) => prefix === undefined || starts(key, prefix));
            await expectRange(lines, range, inRange(within, range, order));
          }
        }
      },
    );
    await fc.assert(property, { seed: 21, numRuns: isEmulated ? 8 : 50 });
  },
);

test('a directory leads to every line of a large file, also after the lines have been rewritten', async () => {
  const lineOf = (number, step) => `user:${1e6 + number * step},${'v'.repeat(number % 50)}`;
  const textOf = (step) =>
    Buffer.from(Array.from({ length: 20_000 }, (_, at) => lineOf(at, step)).join('\n'));
  using file = MappedFile.openSync(fileOf(textOf(3)), { mode: 'READ_WRITE' });
  const lines = new SortedLines(file, { separator: ',' });
  await lines.warm();
  for (const step of [3, 7]) {
    file.put(0, textOf(step));
    const wrong = [];
    for (let number = 0; number < 20_000; number += step === 3 ? 1 : 61) {
      const key = 1e6 + number * step;
      const found = [lines.getSync(`user:${key}`), await lines.floor(`user:${key + 1}`)];
      if (found.some((line) => line !== lineOf(number, step))) wrong.push(number);
    }
    expect(wrong).toEqual([]);
    expect([await lines.get('admin'), await lines.floor('admin'), await lines.floor('zed')]).toEqual([
      undefined,
      undefined,
      lineOf(19_999, step),
    ]);
  }
});

test('a prefix may end in the highest byte, and in the one before the small letters', async () => {
  const latin1 = linesOf(Buffer.from('a\xfe\na\xff\na\xff\xff\nb\n\xff\n\xffa\n', 'latin1'), {
    encoding: 'latin1',
  });
  await expectRange(latin1, { prefix: 'a\xff' }, ['a\xff', 'a\xff\xff']);
  await expectRange(latin1, { prefix: '\xff', reverse: true }, ['\xffa', '\xff']);
  const folded = linesOf('a\nZ\nzz\n_\n`\n`a\n{\n', { compare: 'ignoreCase' });
  await expectRange(folded, { prefix: '`' }, ['`', '`a']);
  expect([...folded.startingWith('z')]).toEqual(['Z', 'zz']);
});

test('a numeric key is a number, a bigint or its text', async () => {
  const lines = linesOf('-5,a\n0.0000001,b\n0.1,c\n007,d\n9007199254740992,e\n9007199254740993,f\n', {
    separator: ',',
    compare: 'numeric',
  });
  const keys = [-5, 1e-7, 0.1, 7, '7.0', Buffer.from('7'), 9007199254740993n, '9007199254740992', 8];
  expect(keys.map((key) => lines.getSync(key)?.at(-1)).join('')).toBe('abcdddfe');
  expect(lines.lowerBound(0)).toBe(5);
  for (const key of [NaN, Infinity, 2 ** 53, '', 'seven', '1e3', '+7', '7,', null])
    expect(() => lines.getSync(key)).toThrow(IllegalArgumentError);
  expect(() => lines.range({ prefix: '7' })).toThrow(/no prefix/);
  expect(() => lines.startingWith('7')).toThrow(/no prefix/);
});

test('bad options and keys are named', async () => {
  const bad = [
    [{ separator: '' }, /separator/],
    [{ separator: '\n' }, /separator/],
    [{ separator: 9 }, /separator/],
    [{ separator: '€', encoding: 'latin1' }, /cannot encode/],
    [{ compare: 'locale' }, /compare/],
    [{ end: 9 }, /end/],
    [{ end: 2 }, /between two lines/],
    [{ offset: 5, end: 4 }, /offset/],
  ];
  for (const [options, message] of bad) expect(() => linesOf('a,1\nb,2\n', options)).toThrow(message);
  const lines = linesOf('a,1\nb,2\n', { separator: ',' });
  for (const call of [
    () => lines.get('a,'),
    () => lines.floor(Buffer.from('a,1')),
    () => lines.range({ lt: 'b,' }),
    () => lines.range({ prefix: 'a,' }),
  ])
    await expect(async () => call()).rejects.toThrow(/holds the separator/);
  await expect(lines.get(1)).rejects.toThrow(IllegalArgumentError);
  await expect(lines.warm({ progress: 1 })).rejects.toThrow(/unknown option progress/);
});

// The emulator cannot lock pages.
describe.each(['plain', 'warmed', ...(isEmulated ? [] : ['locked'])])(
  'a last line with no line end, %s',
  (state) => {
    const afterAppending = async (more) => {
      const path = fileOf(Buffer.from('1,100\n2,200\n3,12'));
      const file = MappedFile.openSync(path);
      onTestFinished(() => file.close());
      const lines = new SortedLines(file, { separator: ',' });
      if (state === 'warmed') await lines.warm();
      if (state === 'locked') await file.lockPages();
      appendFileSync(path, more);
      expect(await lines.range({ lt: '3' }).toArray()).toEqual(['1,100', '2,200']);
      return [
        () => lines.get('3'),
        () => lines.floor('9'),
        async () => lines.getSync('3'),
        async () => [...lines.startingWith('3')][0],
        async () => (await lines.range().toArray())[2],
        async () => lines.rangeSync({ reverse: true }).next().value,
      ];
    };

    test.each(['', '\n4,400\n', '\r\n'])('is whole after %j is appended', async (more) => {
      for (const call of await afterAppending(more)) expect(await call()).toBe('3,12');
    });

    test('is an error once more of it has come', async () => {
      for (const call of await afterAppending('345\n'))
        await expect(call()).rejects.toMatchObject({ code: 'ERR_LINE_UNFINISHED' });
    });
  },
);

test('a range gives long lines whole in both directions, and stops at one above the limit', async () => {
  const long = ['a', 'b'.repeat(70_000), 'c'.repeat(2 ** 20), 'd'];
  await expectRange(linesOf(long.join('\r\n')), {}, long);
  await expectRange(linesOf(long.join('\r\n')), { reverse: true }, long.toReversed());
  for (const extra of [1, 5 << 20]) {
    const lines = linesOf(`a\n${'b'.repeat(2 ** 20 + extra)}\nc\n`);
    for (const range of [lines.range(), lines.range({ reverse: true })]) {
      expect((await range.next()).value).toMatch(/^[ac]$/);
      await expect(range.next()).rejects.toMatchObject({ code: 'ERR_LINE_TOO_LONG' });
    }
    await expect(lines.warm()).rejects.toMatchObject({ code: 'ERR_LINE_TOO_LONG' });
  }
});
