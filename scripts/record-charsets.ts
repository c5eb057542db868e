// Writes lib/charset/catalog.ts and test/charset/recordings/java17.json from what Java 17 answers.
// Run it after `npm run build`, with a JDK on the PATH: node out/scripts/record-charsets.js
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { doubleByte, singleByte, type CharsetEntry, type TableSource } from '../lib/charset/entry.js';
import { casesFor, digest } from './charsets/cases.js';
import { withDifferences } from './charsets/differences.js';
import { ask, question } from './charsets/oracle.js';

const STANDARD = ['US-ASCII', 'ISO-8859-1', 'UTF-8', 'UTF-16', 'UTF-16BE', 'UTF-16LE'];
const SINGLE_BYTE = [
  ...[2, 3, 4, 5, 6, 7, 8, 9, 13, 15, 16].map((part) => `ISO-8859-${part}`),
  ...[0, 1, 2, 3, 4, 5, 6, 7, 8].map((page) => `windows-125${page}`),
  ...'KOI8-R KOI8-U TIS-620 x-iso-8859-11 x-windows-874 IBM437 IBM850 IBM852 IBM866 x-MacRoman'.split(' '),
];
const double = (base: string): TableSource => ({ base, layout: 'double' });
const MULTI_BYTE: Record<string, TableSource[]> = {
  Big5: [double('cp950')],
  'EUC-JP': [double('eucjp'), { base: 'eucjp', layout: 'jis0212' }],
  'EUC-KR': [double('cp949')],
  GB18030: [double('gb18030'), { base: 'gb18030', layout: 'gb18030' }],
  GB2312: [double('cp936')],
  GBK: [double('gbk')],
  Shift_JIS: [double('shiftjis')],
  'windows-31j': [double('shiftjis')],
  'x-windows-949': [double('cp949')],
};
const NAMES = [...STANDARD, ...SINGLE_BYTE, ...Object.keys(MULTI_BYTE), 'ISO-2022-JP'];

function pathOf(file: string): string {
  return fileURLToPath(new URL(`../../${file}`, import.meta.url));
}

/** The code for an entry: a call of `singleByte` or `doubleByte` if that gives the same, and otherwise the object. */
function codeOf(entry: CharsetEntry): string {
  const { name, aliases, tables } = entry;
  if (tables === undefined) return JSON.stringify(entry);
  const { base, layout, ...differences } = tables[0];
  const make = layout === 'single' ? singleByte : doubleByte;
  const table = layout === 'single' ? differences : { base, ...differences };
  if (!isDeepStrictEqual(make(name, aliases, { base, ...differences }), entry)) return JSON.stringify(entry);
  const args = [name, aliases, table].map((value) => JSON.stringify(value)).filter((code) => code !== '{}');
  return `${make.name}(${args.join()})`;
}

async function writeCatalog(descriptions: string[]): Promise<void> {
  const sources: [string, TableSource][] = [
    ...SINGLE_BYTE.map((name): [string, TableSource] => [
      name,
      { base: name.replace(/^x-/, ''), layout: 'single' },
    ]),
    ...Object.entries(MULTI_BYTE).flatMap(([name, tables]) =>
      tables.map((table): [string, TableSource] => [name, table]),
    ),
  ];
  const corrected = withDifferences(sources);
  const tablesOf = (name: string): TableSource[] =>
    corrected.filter((_, index) => sources[index][0] === name);
  const entries = descriptions.map((description): CharsetEntry => {
    const [name, aliases, averageChars, maxChars, averageBytes] = description.split('|');
    const tables = name === 'ISO-2022-JP' ? tablesOf('EUC-JP').slice(0, 1) : tablesOf(name);
    return {
      name,
      aliases,
      charsPerByte: [Number(averageChars), Number(maxChars)],
      averageBytesPerChar: Number(averageBytes),
      tables: tables.length > 0 ? tables : undefined,
    };
  });
  const filepath = pathOf('lib/charset/catalog.ts');
  const source = `// Written by scripts/record-charsets.ts from what Java 17 answers. Do not edit.
    import { doubleByte, singleByte, type CharsetEntry } from './entry.js';

    export const CATALOG: CharsetEntry[] = [${entries.map(codeOf).join()}];`;
  writeFileSync(filepath, await format(source, { ...(await resolveConfig(filepath)), filepath }));
}

function writeRecording(descriptions: string[]): void {
  const groups = NAMES.map((name) =>
    Object.entries(casesFor(name, !SINGLE_BYTE.includes(name) && !STANDARD.slice(0, 2).includes(name))),
  );
  const answers = ask(
    NAMES.flatMap((name, index) => groups[index].map(([, cases]) => cases.map((one) => question(name, one)))),
  );
  const lines = descriptions.map((description, index) => {
    const digests = groups[index].map(([group]) => [group, digest(answers.shift() ?? [])] as const);
    return JSON.stringify({ description, digests: Object.fromEntries(digests) });
  });
  writeFileSync(pathOf('test/charset/recordings/java17.json'), `[\n${lines.join(',\n')}\n]\n`);
}

const [descriptions] = ask([NAMES.map((name) => `describe ${name}`)]);
await writeCatalog(descriptions);
writeRecording(descriptions);
