import { readFileSync } from 'node:fs';
import { Charset } from 'nio-native/charset';
import { describe, expect, test } from 'vitest';
import { casesFor, digest } from '../../scripts/charsets/cases.js';
import { answer } from './answer.js';

const recording: { description: string; digests: Record<string, string> }[] = JSON.parse(
  readFileSync(new URL('recordings/java17.json', import.meta.url), 'utf8'),
);
const recorded = recording.map(({ description, digests }) => {
  const [name, aliases, ...facts] = description.split('|');
  return { name, aliases: aliases.match(/\S+/g) ?? [], facts, digests };
});

test('every charset that is offered was recorded', () => {
  expect([...Charset.availableCharsets().keys()].sort()).toEqual(recorded.map(({ name }) => name).sort());
});

describe.each(recorded)('$name', ({ name, aliases, facts, digests }) => {
  test("has Java's names, ratios and replacement", () => {
    const charset = Charset.forName(name);
    for (const alias of aliases) expect(Charset.forName(alias.toUpperCase())).toBe(charset);
    const [decoder, encoder] = [charset.newDecoder(), charset.newEncoder()];
    expect([
      decoder.averageCharsPerByte(),
      decoder.maxCharsPerByte(),
      encoder.averageBytesPerChar(),
      encoder.maxBytesPerChar(),
    ]).toEqual(facts.slice(0, 4).map(Number));
    expect(Buffer.from(encoder.replacement()).toString('hex')).toBe(facts[4]);
  });

  test("gives Java's output, errors and positions", () => {
    const groups = Object.entries(casesFor(name, 'every pair' in digests)).map(([group, cases]) => [
      group,
      digest(cases.map((one) => answer(Charset.forName(name), one))),
    ]);
    expect(Object.fromEntries(groups)).toEqual(digests);
  });
});
