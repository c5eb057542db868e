// Records how Python and JavaMail write and read MIME: node out/scripts/streams/record-mime.js
// It needs python3, a JDK and Debian's libmail-java, or CLASSPATH. Bytes are recorded as ISO-8859-1 strings.
import { Random } from '../random.js';
import { ask, projectPath, saveRecording } from './ask.js';
import { encode } from './mime-forms.js';

type Case = [form: string, bytes: string];

const classPath =
  process.env.CLASSPATH ?? '/usr/share/java/javax.mail.jar:/usr/share/java/javax.activation.jar';
const PYTHON = ['python3', projectPath('scripts/streams/mail_answers.py')];
const JAVAMAIL = ['java', '-cp', classPath, projectPath('scripts/streams/MailAnswers.java')];

const random = new Random(2045);
const utf8 = (text: string): string => Buffer.from(text).toString('latin1');
const noise = (length: number): string => random.bytes(length).toString('latin1');
const prose = (length: number): string =>
  utf8(
    random
      .many(length, () => random.pick(['word', 'longer-word', ' ', ' ', ' ', '\t', 'é', '=', '.', '\r\n']))
      .join('') + '.',
  );

const TEXTS = [
  ['UTF-8', 'Plain ASCII'],
  ['UTF-8', 'Grüße aus Köln = 100% sicher? ja_nein'],
  ['UTF-8', '😀🎉 '.repeat(12) + 'x'],
  ['UTF-8', 'Очень длинная тема письма, которая не помещается в одно слово'],
  ['ISO-8859-1', 'Réunion à côté de la forêt, '.repeat(3) + 'déjà prévue'],
  ['windows-1252', 'Preis: 5 € – “gut”'],
  ['KOI8-R', 'Привет, мир'],
  ['GBK', '这是一个很长的邮件主题'.repeat(3)],
  ['ISO-2022-JP', '日本語の件名 abc をテストします'.repeat(3)],
  ['UTF-16', 'Zwölf Boxkämpfer jagen Viktor quer über den Deich'],
];

const CLEAN: Case[] = [
  ...[0, 1, 2, 3, 56, 57, 58, 114, 300].map((length): Case => ['base64', noise(length)]),
  ...[
    '',
    'a \r\nb\t\r\n',
    'ends in a space ',
    ...[74, 75, 76, 77].map((n) => `${'x'.repeat(n)}\r\n${'y'.repeat(n - 2)}é`),
  ].map((text): Case => ['qp', utf8(text)]),
  ...random.many(12, (): Case => ['qp', prose(random.below(80))]),
  ...random.many(4, (): Case => ['qp-binary', noise(60) + ' \r\n\n\r ']),
  ...['q-text', 'q-word'].flatMap((form) =>
    ['a b_c=d?e', '(x) "y" <z>, é!*+-/', 'tab\there.'].map((text): Case => [form, utf8(text)]),
  ),
  ...TEXTS.flatMap(([charset, text]) =>
    ['B', 'Q'].map((letter): Case => [`text:${charset}:${letter}`, utf8(text)]),
  ),
];

const MESSY: Case[] = Object.entries({
  base64: [
    'QUJD\nREVG\n',
    ' QU JD\tRA== ',
    'QUI',
    'QQ',
    'QQ=',
    'QUJDR',
    'QU*JD!\xe9',
    'QU-J_D',
    'QQ==QkM=REVG',
    'QUI=\r\nQw==',
    '=QUJD',
    'QUJD====',
  ],
  qp: [
    'caf=e9',
    'a=\nb\nc',
    'a= \t\r\nb',
    'a  \r\nb',
    'a\t\r\nb',
    'a  ',
    'a=',
    'a=4',
    'a=G1b',
    'a==41',
    '1 + 1 = 2',
    'a=\rb',
    'caf\xe9',
    'a =\r\n\r\nb',
    'x'.repeat(100),
  ],
  'q-text': ['a_b=5f=e9', 'a b', 'a=', 'a=Z1'],
  text: [
    '=?utf-8?q?caf=c3=a9?=',
    '=?UtF-8?b?Y2Fmw6k?=',
    '=?latin1?Q?a?= \r\n\t=?UTF-8?Q?b?= c',
    'Re: =?UTF-8?Q?a_b?= and =?UTF-8?Q?c?=',
    'a\r\n b',
    '=?UTF-8?Q?caf=C3?= =?UTF-8?Q?=A9?=',
    '=?UTF-8?Q?a?==?UTF-8?Q?b?=',
    'x=?UTF-8?Q?a?=y',
    '=?UTF-8?Q?a b?=',
    '=?UTF-8?Q?why??=',
    '=?UTF-8*en?Q?a?=',
    '=?UTF-8?Q??=',
    '=?UTF-8?Q?=FF?=',
    '=?UTF-8?X?a?=',
    '=?UTF-8?Q?unfinished',
    '=?x-unknown?Q?a?=',
  ],
}).flatMap(([form, inputs]) => inputs.map((input): Case => [form, input]));

/** What a peer makes of each case, with null for a refusal. */
function answers(peer: string[], action: string, cases: Case[]): (string | null)[] {
  const questions = cases.map(
    ([form, bytes]) => `${action} ${form} x${Buffer.from(bytes, 'latin1').toString('hex')}`,
  );
  return ask(peer, questions).map((answer) =>
    answer === '!' ? null : Buffer.from(answer.slice(1), 'hex').toString('latin1'),
  );
}

function both(
  action: string,
  cases: Case[],
): { form: string; input: string; python: string | null; javamail: string | null }[] {
  const [python, javamail] = [PYTHON, JAVAMAIL].map((peer) => answers(peer, action, cases));
  return cases.map(([form, input], index) => ({
    form,
    input,
    python: python[index],
    javamail: javamail[index],
  }));
}

const ours = CLEAN.map(([form, bytes]): Case => [
  form,
  encode(form, Buffer.from(bytes, 'latin1')).toString('latin1'),
]);
saveRecording('test/mime/recordings/peers.json', {
  // Neither has a binary mode of quoted-printable behind these calls.
  theyEncode: both(
    'encode',
    CLEAN.filter(([form]) => form !== 'qp-binary'),
  ),
  theyDecodeOurs: both('decode', ours).map((row, index) => ({ plain: CLEAN[index][1], ...row })),
  theyDecodeMessy: both('decode', MESSY),
});
