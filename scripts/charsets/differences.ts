// Finds where Java's table of a charset differs from iconv-lite's.
import type { TableSource } from '../../lib/charset/entry.js';
import { baseCharacters, bytesOfCode, NONE } from '../../lib/charset/table.js';
import { hexOf, WHOLE, type Case } from './cases.js';
import { ask, question } from './oracle.js';

const ALL = Array.from({ length: 0x10000 }, (_, index) => index);

function hex(value: number): string {
  return value.toString(16);
}

/** The fewest ranges that hold every code which is `wanted`, and none which is to be `kept`. */
function rangesOf(wanted: (code: number) => boolean, kept: (code: number) => boolean): string[] {
  const ranges: number[][] = [];
  let isOpen = false;
  for (const code of ALL) {
    if (wanted(code)) {
      if (isOpen) ranges[ranges.length - 1][1] = code;
      else ranges.push([code, code]);
      isOpen = true;
    } else if (kept(code)) {
      isOpen = false;
    }
  }
  return ranges.map((range) => range.map(hex).join('-'));
}

function runsOf(codes: number[], characters: number[]): string[] {
  const runs: number[][] = [];
  for (const code of codes) {
    const run = runs.at(-1);
    if (run?.[1] === code - 1 && characters[code] === characters[code - 1] + 1) run[1] = code;
    else runs.push([code, code]);
  }
  return runs.map(([first, last]) => `${hex(first)}-${hex(last)}=${hex(characters[first])}`);
}

function listOf(items: string[]): string | undefined {
  return items.length > 0 ? items.join(' ') : undefined;
}

/** Each table with the corrections that make it Java's table of the charset. */
export function withDifferences(tables: [charset: string, source: TableSource][]): TableSource[] {
  const inputs = tables.map(([, { layout }]) =>
    ALL.slice(0, layout === 'single' ? 0x100 : undefined).map((code) =>
      Buffer.from(bytesOfCode(layout, code) ?? []).toString('hex'),
    ),
  );
  const answers = ask(
    tables.flatMap(([charset, { layout }], index) => {
      const asked = (direction: Case['direction'], input: string): string =>
        question(charset, { direction, action: 'REPORT', step: WHOLE, input });
      const characters = layout === 'single' ? [] : ALL;
      return [
        inputs[index].map((input) => asked('decode', input)),
        characters.map((character) => asked('encode', hexOf(character, 2))),
      ];
    }),
  );
  return tables.map(([, source], index) =>
    corrected(source, inputs[index], answers[2 * index], answers[2 * index + 1]),
  );
}

function corrected(source: TableSource, inputs: string[], decoded: string[], encoded: string[]): TableSource {
  const outputOf = (answer: string): string => /^(\w+) UNDERFLOW@\d+$/.exec(answer)?.[1] ?? 'none';
  const java = ALL.map((code) => {
    const text = outputOf(decoded[code] ?? '');
    return /^[\da-f]{4}$/.test(text) ? parseInt(text, 16) : NONE;
  });
  const codeOfBytes = new Map(inputs.map((input, code) => [input, code]));
  const codes = encoded.map((answer) => codeOfBytes.get(outputOf(answer)) ?? NONE);
  const base = baseCharacters(source);
  const isMapped = (code: number): boolean => java[code] !== NONE;
  const differs = (code: number): boolean => java[code] !== (base[code] ?? NONE);
  const isDecodeOnly = (code: number): boolean =>
    codes.length > 0 && isMapped(code) && codes[java[code]] !== code;
  return {
    ...source,
    removed: listOf(rangesOf((code) => differs(code) && !isMapped(code), isMapped)),
    changed: listOf(runsOf(ALL.filter(isMapped).filter(differs), java)),
    decodeOnly: listOf(rangesOf(isDecodeOnly, isMapped)),
    encodeOnly: listOf(
      codes.flatMap((code, character) =>
        code !== NONE && java[code] !== character ? [`${hex(code)}=${hex(character)}`] : [],
      ),
    ),
  };
}
