// The example server on files as other programs write them, against a full scan.
// Debian's data is looked for under NIO_DEBIAN_ROOT, where its packages may be unpacked, or else under /.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Random } from '../../scripts/random.js';
import { projectRoot, start } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { needsProgram } from '../support/machine.js';

function debianFile(context, name, path) {
  const full = `${process.env.NIO_DEBIAN_ROOT ?? ''}${path}`;
  context.skip(!existsSync(full), `Debian's ${name} is not installed`);
  return full;
}

const launch = (path, ...args) =>
  start([process.execPath, 'out/examples/index-server/main.js', '--lines', path, '--workers', '1', ...args]);

async function serve(path, ...args) {
  const { child, exited } = launch(path, '--serve', ...args);
  onTestFinished(() => void child.kill());
  let output = '';
  child.stdout.on('data', (more) => (output += more));
  const ended = exited.then(({ stderr }) => stderr);
  while (!output.includes('Serving until'))
    expect(await Promise.race([once(child.stdout, 'data').then(() => 'more'), ended])).toBe('more');
  const origin = /http:\/\/127.0.0.1:\d+/.exec(output);
  return async (route, query) => (await fetch(`${origin}/${route}?${new URLSearchParams(query)}`)).json();
}

const linesOf = (path) => readFileSync(path, 'utf8').trimEnd().split('\n');

async function expectRefusal(path, args, advice) {
  const { code, stderr } = await launch(path, ...args).exited;
  expect([code, stderr]).toEqual([1, expect.stringMatching(advice)]);
  expect(stderr).toContain('NIO_UNSORTED');
}

test("tor's table of IP addresses", async (context) => {
  const path = debianFile(context, 'tor-geoipdb', '/usr/share/tor/geoip');
  await expectRefusal(path, [], /compare: 'numeric'/);
  const ask = await serve(path, '--separator', ',', '--compare', 'numeric');
  const rows = linesOf(path).map((line) => ({ line, first: Number.parseInt(line) || 0 }));
  const random = new Random(1);
  for (let round = 0; round < 40; round++) {
    const key = round % 2 === 0 ? 2 ** 24 + random.below(2 ** 31) : random.pick(rows).first;
    const at = rows.findLastIndex(({ first }) => first <= key);
    expect(await ask('floor', { key })).toEqual({ line: rows[at].line });
    expect(await ask('lookup', { key })).toEqual({
      line: rows.find(({ first }) => first === key)?.line ?? null,
    });
    expect((await ask('range', { gt: key, limit: 5 })).lines).toEqual(
      rows.slice(at + 1, at + 6).map(({ line }) => line),
    );
  }
});

test('a tags file that is sorted without case', async (context) => {
  needsProgram(context, 'ctags-universal');
  const path = temporaryPath('tags');
  execFileSync('ctags-universal', ['-R', '--sort=foldcase', '-f', path, 'native', 'lib'], {
    cwd: projectRoot,
  });
  await expectRefusal(path, [], /compare: 'ignoreCase'/);
  const ask = await serve(path, '--separator', '\\t', '--compare', 'ignoreCase');
  const rows = linesOf(path).map((line) => ({ line, name: line.split('\t')[0].toLowerCase() }));
  const random = new Random(2);
  for (const { name } of random.many(60, () => random.pick(rows))) {
    expect(await ask('lookup', { key: name })).toEqual({ line: rows.find((row) => row.name === name).line });
    const prefix = name.slice(0, 3);
    const lines = rows.filter((row) => row.name.startsWith(prefix)).map(({ line }) => line);
    expect(await ask('range', { prefix, limit: 9999, reverse: true })).toEqual({
      lines: lines.reverse(),
      more: false,
    });
  }
});

test('an export from SQLite', async (context) => {
  needsProgram(context, 'sqlite3');
  const path = temporaryPath();
  const query = `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20000)
    SELECT 'user' || i AS name, json_object('id', i) AS value FROM n ORDER BY name`;
  writeFileSync(path, execFileSync('sqlite3', ['-header', ':memory:', query]));
  await expectRefusal(path, [], /separator: '\|'/);
  const ask = await serve(path, '--separator', '|', '--offset', String('name|value\n'.length));
  const lines = linesOf(path).slice(1);
  for (let id = 1; id < 21_000; id = Math.ceil(id * 1.2)) {
    const at = lines.findIndex((line) => line.startsWith(`user${id}|`));
    expect(await ask('lookup', { key: `user${id}` })).toEqual({ line: lines[at] ?? null });
    if (at >= 0)
      expect((await ask('range', { gte: `user${id}`, limit: 3 })).lines).toEqual(lines.slice(at, at + 3));
  }
});

test("gcide's index, which is in none of the orders", async (context) => {
  const path = debianFile(context, 'dict-gcide', '/usr/share/dictd/gcide.index');
  await expectRefusal(
    path,
    ['--separator', '\\t', '--compare', 'ignoreCase'],
    /in no order that can be searched/,
  );
});
