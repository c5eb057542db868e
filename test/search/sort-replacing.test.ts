// How sortRecords replaces a file: who may read it afterwards, and what it refuses to replace.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { sortRecords } from 'nio-native';
import { expect, onTestFinished, test, vi } from 'vitest';
import { expectScript } from '../support/child.js';
import { temporaryDirectory } from '../support/files.js';
import { injecting, needsProgram } from '../support/machine.js';

const LAYOUT = { key: 'uint32' };

function setUp() {
  const directory = temporaryDirectory();
  const [input, output] = ['input', 'output'].map((name) => join(directory, name));
  fs.writeFileSync(input, Buffer.alloc(40_000, 1));
  fs.writeFileSync(output, 'old');
  return { directory, input, output };
}

/** Sorts in a child process, and gives 'sorted', or the error of a sort that must not have begun its work. */
async function sortUnder(context, wrapper, input, output) {
  context.skip(
    spawnSync(wrapper[0], [...wrapper.slice(1), 'true']).status !== 0,
    `${wrapper[0]} is not allowed here`,
  );
  const source = `import { sortRecords } from 'nio-native';
    let began = '';
    const sort = sortRecords(process.argv[1], process.argv[2], { key: 'uint32' }, { onProgress: () => (began = 'late ') });
    console.log(JSON.stringify(await sort.then(() => 'sorted', (error) => began + error.message)));`;
  return expectScript(source, { wrapper, args: [input, output] });
}

/** A wrapper that leaves root only the given capabilities. */
function withOnly(context, ...capabilities) {
  context.skip(process.getuid() !== 0, 'only root can make the files of other users');
  const kept = ['-all', ...capabilities.map((name) => `+${name}`)];
  return ['setpriv', '--inh-caps=-all', `--bounding-set=${kept}`];
}

function setAcl(context, ...args) {
  needsProgram(context, 'setfacl');
  context.skip(spawnSync('setfacl', args).status !== 0, 'this file system has no ACLs');
}

const accessTo = (path) => execFileSync('getfacl', ['-np', path], { encoding: 'utf8' });

test.for([
  ['its ACL', ({ output }) => ['-m', 'u:65534:r,g::-,o::-', output]],
  ["no ACL, in spite of its folder's default", ({ directory }) => ['-d', '-m', 'u:65534:r', directory]],
])('on Linux, a replaced file passes on %s', async ([, argumentsFor], context) => {
  const files = setUp();
  setAcl(context, ...argumentsFor(files));
  const before = accessTo(files.output);
  await sortRecords(files.input, files.output, LAYOUT);
  expect([accessTo(files.output), fs.statSync(files.output).size]).toEqual([before, 40_000]);
});

test('a mode that is set during the sort is passed on', async () => {
  const { input, output } = setUp();
  await sortRecords(input, output, LAYOUT, { onProgress: () => fs.chmodSync(output, 0o600) });
  expect(fs.statSync(output)).toMatchObject({ mode: 0o100600, size: 40_000 });
});

test.for([
  ['starts', 1],
  ['ends', 2],
])(
  'on Linux, an output that is removed just as the sort %s is left to its owner',
  async ([, look], context) => {
    const { input, output } = setUp();
    fs.chmodSync(output, 0o640);
    const { env } = injecting(context);
    const source = `import { sortRecords } from 'nio-native';
    await sortRecords(process.argv[1], process.argv[2], { key: 'uint32' });
    console.log(true);`;
    await expectScript(source, { args: [input, output], env: { ...env, NIO_REMOVE_AT: String(look) } });
    expect(fs.statSync(output)).toMatchObject({ mode: 0o100600, size: 40_000 });
  },
);

const OTHER_READERS = /^EPERM.*who may read it/;

test.for([
  [['chown'], [1, 2, 0o640], [1, 2, 0o640]],
  [
    ['chown', 'dac_override'],
    [1, 2, 0o604],
    [1, 2, 0o604],
  ],
  [[], [1, 2, 0o664], [0, 0, 0o644]],
  [[], [0, 2, 0o600], [0, 0, 0o600]],
  [[], [0, 2, 0o640], OTHER_READERS],
  [[], [0, 2, 0o604], OTHER_READERS],
  [['fowner', 'dac_override'], [1, 0, 0o640], OTHER_READERS],
])(
  'with the capabilities %j, the readers stay or the sort fails: %#',
  async ([capabilities, old, expected], context) => {
    const { directory, input, output } = setUp();
    const wrapper = withOnly(context, ...capabilities);
    fs.chownSync(output, old[0], old[1]);
    fs.chmodSync(output, old[2]);
    const fails = expected === OTHER_READERS;
    expect(await sortUnder(context, wrapper, input, output)).toMatch(fails ? expected : /^sorted/);
    const { uid, gid, mode, size } = fs.statSync(output);
    expect([uid, gid, mode & 0o777, size]).toEqual(fails ? [...old, 3] : [...expected, 40_000]);
    expect(fs.readdirSync(directory)).toEqual(['input', 'output']);
  },
);

test('on Linux, an ACL is passed on by a process that may only give files away', async (context) => {
  const { input, output } = setUp();
  const wrapper = withOnly(context, 'chown');
  setAcl(context, '-m', 'u:65534:r,g::-,o::-', output);
  fs.chownSync(output, 1, 2);
  const before = accessTo(output);
  expect([await sortUnder(context, wrapper, input, output), accessTo(output)]).toEqual(['sorted', before]);
});

test('abandoned drafts are removed whatever their mode', async (context) => {
  const { directory, input, output } = setUp();
  for (const mode of [0o444, 0o200, 0])
    fs.writeFileSync(join(directory, `.nio-sort-1-${mode}`), '', { mode });
  const wrapper = process.getuid() === 0 ? withOnly(context) : ['env'];
  expect(await sortUnder(context, wrapper, input, output)).toBe('sorted');
  expect(fs.readdirSync(directory)).toEqual(['input', 'output']);
});

test("on Linux, another user's file in a sticky folder is refused before the work", async (context) => {
  const { directory, input, output } = setUp();
  const wrapper = withOnly(context, 'chown');
  for (const path of [directory, output]) fs.chownSync(path, 1, 1);
  fs.chmodSync(directory, 0o1777);
  expect(await sortUnder(context, wrapper, input, output)).toMatch(/^EPERM.*sticky/);
  expect(await sortUnder(context, withOnly(context, 'fowner'), input, output)).toBe('sorted');
});

test('on Linux, a bind-mounted file is refused before the work', async (context) => {
  const { input, output } = setUp();
  const mount = ['sh', '-c', 'mount --bind "$0" "$0" && exec "$@"', output];
  const wrapper = ['unshare', '--map-root-user', '--mount', ...mount];
  expect(await sortUnder(context, wrapper, input, output)).toMatch(/^EBUSY.*bind-mounted/);
});

test('on Linux, a path to a removed file is refused before the work', async () => {
  const { directory, input, output } = setUp();
  const fd = fs.openSync(output);
  fs.rmSync(output);
  const onProgress = vi.fn();
  await expect(sortRecords(input, `/proc/self/fd/${fd}`, LAYOUT, { onProgress })).rejects.toThrow(
    /has no name/,
  );
  fs.closeSync(fd);
  expect([fs.readdirSync(directory), onProgress.mock.calls]).toEqual([['input'], []]);
});

test.each([
  ['replaced early', 0, ({ input, output }) => fs.renameSync(output, input), ['input']],
  ['replaced at the end', 1, ({ input, output }) => fs.renameSync(output, input), ['input']],
  ['removed', 0.5, ({ input }) => fs.rmSync(input), ['output']],
])('a sort in place fails if its file is %s', async (_, share, change, [name]) => {
  const files = setUp();
  let changes = 0;
  const onProgress = (done, total) => done >= share * total && changes++ === 0 && change(files);
  const sort = sortRecords(files.input, `${files.directory}/./input`, LAYOUT, { memory: 20_000, onProgress });
  await expect(sort).rejects.toMatchObject({
    code: 'ERR_INPUT_CHANGED',
    message: expect.stringMatching(/replaced or removed/),
  });
  expect(fs.readdirSync(files.directory)).toEqual([name]);
  expect(fs.readFileSync(join(files.directory, name), 'utf8')).toBe('old');
});

test.each(['input', './input', 'link'])(
  'a sort in place, to %s, spares the newer file however often it is replaced',
  async (name) => {
    const { directory, input, output } = setUp();
    fs.symlinkSync('input', join(directory, 'link'));
    const newer = Buffer.alloc(40_000, 1);
    let outcome;
    const sort = sortRecords(input, `${directory}/${name}`, LAYOUT);
    sort.then(
      () => (outcome = 'sorted'),
      (error) => (outcome = error.code),
    );
    for (let round = 0; outcome === undefined; round++) {
      // The old files stay, so that no new one gets the inode number of the first.
      fs.linkSync(input, join(directory, `old ${round}`));
      fs.writeFileSync(output, newer);
      fs.renameSync(output, input);
      await new Promise(setImmediate);
    }
    expect(outcome).toBe('ERR_INPUT_CHANGED');
  },
);

test.each([
  ['a hard link', fs.linkSync],
  ['a symbolic link', fs.symlinkSync],
])('a sort from %s to its file spares a file that replaces both just after the open', async (_, link) => {
  const { directory, input, output } = setUp();
  const alias = join(directory, 'alias');
  link(input, alias);
  const { open } = fs;
  const opening = vi.spyOn(fs, 'open').mockImplementationOnce((path, flags, mode, done) =>
    open(path, flags, mode, (...result) => {
      fs.rmSync(alias);
      fs.renameSync(output, input);
      done(...result);
    }),
  );
  syncBuiltinESMExports();
  onTestFinished(() => {
    opening.mockRestore();
    syncBuiltinESMExports();
  });
  await expect(sortRecords(alias, input, LAYOUT)).rejects.toThrow('was replaced or removed');
  expect(fs.readFileSync(input, 'utf8')).toBe('old');
});

test("a sort works where realpath gives only strings, as under Yarn's Plug'n'Play", async () => {
  const { input, output } = setUp();
  const { native } = fs.realpath;
  const realpath = vi.spyOn(fs.realpath, 'native').mockImplementation((path, _, done) => native(path, done));
  onTestFinished(() => realpath.mockRestore());
  await sortRecords(input, output, LAYOUT);
  expect([realpath.mock.calls.length, fs.statSync(output).size]).toEqual([2, 40_000]);
});

test('a sort to another name finishes with the input that it opened', async () => {
  const { input, output } = setUp();
  await sortRecords(input, output, LAYOUT, { onProgress: () => fs.rmSync(input, { force: true }) });
  expect(fs.statSync(output).size).toBe(40_000);
});
