// Agreement with Python and JavaMail, as scripts/streams/record-mime.ts recorded them. docs/mime.md gives the
// reason for each difference.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { decode, encode } from '../../scripts/streams/mime-forms.js';
import { latin1 } from '../io/support.js';

type Row = { form: string; input: string; plain: string; python: string | null; javamail: string | null };

const recording: Record<'theyEncode' | 'theyDecodeOurs' | 'theyDecodeMessy', Row[]> = JSON.parse(
  readFileSync(new URL('recordings/peers.json', import.meta.url), 'utf8'),
);

function decoded(form: string, input: string) {
  try {
    return decode(form, latin1(input)).toString('latin1');
  } catch {
    return null;
  }
}

// The messy inputs that each peer reads otherwise, with our result.
const DIFFERENCES = {
  python: {
    'base64 QUI': 'AB',
    'base64 QQ': 'A',
    'base64 QQ=': 'A',
    'base64 QUJDR': 'ABC',
    'base64 QQ==QkM=REVG': 'ABCDEF',
    'base64 QUI=\r\nQw==': 'ABC',
    'qp a= \t\r\nb': 'ab',
    'qp a  \r\nb': 'a\r\nb',
    'qp a\t\r\nb': 'a\r\nb',
    'qp a  ': 'a',
    'qp a==41': 'a=A',
    'qp a=\rb': 'ab',
    'q-text a=': 'a=',
    'text a\r\n b': 'a b',
    'text x=?UTF-8?Q?a?=y': 'xay',
    'text =?UTF-8*en?Q?a?=': 'a',
    'text =?UTF-8?Q?=FF?=': '\xef\xbf\xbd',
  },
  javamail: {
    'base64 QUI': 'AB',
    'base64 QQ': 'A',
    'base64 QQ=': 'A',
    'base64 QUJDR': 'ABC',
    'base64 =QUJD': 'ABC',
    'base64 QUJD====': 'ABC',
    'qp a= \t\r\nb': 'ab',
    'qp a\t\r\nb': 'a\r\nb',
    'qp a=4': 'a=4',
    'q-text a=': 'a=',
    'q-text a=Z1': 'a=Z1',
    'text =?UtF-8?b?Y2Fmw6k?=': 'caf\xc3\xa9',
    'text a\r\n b': 'a b',
    'text =?UTF-8?Q?caf=C3?= =?UTF-8?Q?=A9?=': 'caf\xc3\xa9',
    'text =?UTF-8?Q?a?==?UTF-8?Q?b?=': 'ab',
    'text x=?UTF-8?Q?a?=y': 'xay',
    'text =?UTF-8?Q?a b?=': 'a b',
    'text =?UTF-8?X?a?=': '=?UTF-8?X?a?=',
  },
};

test('the encoders still write what the peers were given', () => {
  const rows = recording.theyDecodeOurs;
  expect(rows.map(({ form, plain }) => encode(form, latin1(plain)).toString('latin1'))).toEqual(
    rows.map(({ input }) => input),
  );
});

describe.each(['python', 'javamail'] as const)('%s', (peer) => {
  test('writes what we read', () => {
    const rows = recording.theyEncode;
    expect(rows.map((row) => decoded(row.form, row[peer]!))).toEqual(rows.map(({ input }) => input));
  });

  test('reads what we write', () => {
    const misread = recording.theyDecodeOurs.filter((row) => row[peer] !== row.plain).map(({ form }) => form);
    // Python joins the words first, and so keeps the byte-order mark of each but the first.
    expect(misread).toEqual(peer === 'python' ? ['text:UTF-16:B', 'text:UTF-16:Q'] : []);
  });

  test('reads messy input as we do, but for the listed differences', () => {
    const different = recording.theyDecodeMessy
      .filter((row) => decoded(row.form, row.input) !== row[peer])
      .map(({ form, input }) => [`${form} ${input}`, decoded(form, input)]);
    expect(Object.fromEntries(different)).toEqual(DIFFERENCES[peer]);
  });
});
