import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { LiveFile } from 'nio-native';
import { expect, onTestFinished, test, vi } from 'vitest';
import { temporaryDirectory, temporaryPath } from '../support/files.js';

const CHANGED = { name: 'IOError', code: 'ERR_FILE_CHANGED' };
const CLOSED = { name: 'ClosedBufferError' };

function replace(path, text) {
  fs.writeFileSync(`${path}.new`, text);
  // The clock of file times is coarse, and a write in place has to show.
  fs.utimesSync(`${path}.new`, 1, 1);
  fs.renameSync(`${path}.new`, path);
}

/** A place where a callback waits: `reached` resolves when it is there, and `open` lets it go on. */
function gate() {
  let arrive, open;
  const reached = new Promise((resolve) => (arrive = resolve));
  const opened = new Promise((resolve) => (open = resolve));
  return { reached, open, pass: () => (arrive(), opened) };
}

/** Follows a file of text. Its load refuses text that starts with "bad", and waits at `gates[text]`. */
async function follow(options = {}, path = temporaryPath()) {
  if (!fs.existsSync(path)) replace(path, 'one');
  const log = { loads: [], reloads: [], errors: [], releases: [] };
  const [gates, files] = [{}, []];
  const load = async (file) => {
    const text = file.getString(0, file.size());
    log.loads.push(text);
    files.push(file);
    await gates[text]?.pass();
    if (text.startsWith('bad')) throw new Error(text);
    return { file, text };
  };
  const live = await LiveFile.open(path, load, {
    interval: Infinity,
    onReload: ({ text }) => log.reloads.push(text),
    onError: (error) => log.errors.push(error.code ?? error.message),
    release: ({ file, text }) => log.releases.push(file.isOpen() ? 'an open file' : text),
    ...options,
  });
  onTestFinished(async () => {
    await live.close();
    expect(files.filter((file) => file.isOpen())).toEqual([]);
  });
  const read = () => live.use(({ file }) => file.getString(0, file.size()));
  const swap = (text) => (replace(path, text), live.reload());
  return { path, live, log, gates, read, swap };
}

test('a callback keeps its version, which is closed and released after its last user', async () => {
  const { live, log, read, swap } = await follow();
  expect(await live.reload()).toBe(false);
  const pause = gate();
  const slow = live.use(async ({ file }) => (await pause.pass(), file.getString(0, 3)));
  await expect(live.use(() => JSON.parse('{'))).rejects.toThrow(SyntaxError);
  expect([await swap('two'), await read(), log.releases]).toEqual([true, 'two', []]);
  pause.open();
  expect(await slow).toBe('one');
  expect(log).toEqual({ loads: ['one', 'two'], reloads: ['two'], errors: [], releases: ['one'] });
});

test('a bad replacement is reported once, and tried again when it changes', async () => {
  const { path, live, log, read, swap } = await follow();
  expect([await swap('bad'), await live.reload(), await read()]).toEqual([false, false, 'one']);
  fs.appendFileSync(path, 'der');
  expect(await live.reload()).toBe(false);
  fs.writeFileSync(path, 'mended!');
  expect([await live.reload(), await read()]).toEqual([true, 'mended!']);
  expect(log).toMatchObject({ loads: ['one', 'bad', 'badder', 'mended!'], errors: ['bad', 'badder'] });
});

test('a removed file serves on, and a path that cannot be opened is reported once', async () => {
  const { path, live, log, read, swap } = await follow();
  for (const change of [
    () => fs.rmSync(path),
    () => fs.mkdirSync(path),
    () => (fs.rmdirSync(path), fs.symlinkSync(path, path)),
  ]) {
    change();
    expect([await live.reload(), await live.reload(), await read()]).toEqual([false, false, 'one']);
  }
  expect([await swap('two'), log.errors]).toEqual([true, ['EISDIR', 'ELOOP']]);
});

test('it follows a swapped link to a folder, also back, and sees a write to the file that it has left', async () => {
  const directory = temporaryDirectory();
  const point = (name) => {
    fs.symlinkSync(name, join(directory, '..new'));
    fs.renameSync(join(directory, '..new'), join(directory, '..data'));
  };
  for (const name of ['one', 'two', 'bad']) {
    fs.mkdirSync(join(directory, name));
    replace(join(directory, name, 'file'), name);
  }
  point('one');
  fs.symlinkSync('..data/file', join(directory, 'file'));
  const { live, log, read } = await follow({}, join(directory, 'file'));
  const switches = [];
  for (const name of ['two', 'bad', 'two', 'one', 'bad']) switches.push((point(name), await live.reload()));
  expect([switches, log.errors]).toEqual([
    [true, false, false, true, false],
    ['bad', 'bad'],
  ]);
  fs.writeFileSync(join(directory, 'one/file'), 'eno');
  await expect(read()).rejects.toMatchObject(CHANGED);
});

test('one load runs at a time, and the newest file wins', async () => {
  const { live, log, gates, read, swap } = await follow({ interval: 1 });
  gates.two = gate();
  const reloads = [swap('two')];
  await gates.two.reached;
  reloads.push(swap('three'), swap('four'), live.reload());
  expect([await read(), log.loads]).toEqual(['one', ['one', 'two']]);
  gates.two.open();
  expect(await Promise.all(reloads)).toEqual([true, true, true, true]);
  expect([await read(), log.loads]).toEqual(['four', ['one', 'two', 'four']]);
});

test('a file that is still being copied while it loads is not served', async () => {
  const { path, live, log, gates, read, swap } = await follow();
  gates.half = gate();
  const reload = swap('half');
  await gates.half.reached;
  fs.appendFileSync(path, ' and half');
  gates.half.open();
  expect([await reload, await read()]).toEqual([false, 'one']);
  expect(log).toMatchObject({ errors: [CHANGED.code], releases: ['half'] });
  expect([await live.reload(), await read()]).toEqual([true, 'half and half']);
});

test.each([
  ['cut', '', { name: 'MappingFaultError', message: expect.stringMatching(/truncated to 0 bytes/) }],
  ['rewritten', 'bad', CHANGED],
  ['rewritten with more', 'badder', CHANGED],
])('a version that is %s fails every use until a load succeeds', async (_, text, error) => {
  const { path, live, read } = await follow({ size: 1 });
  await expect(live.use(() => fs.writeFileSync(path, text))).rejects.toMatchObject(error);
  expect(await live.reload()).toBe(false);
  await expect(live.use(() => expect.unreachable())).rejects.toMatchObject(error);
  // As `cp -p` would restore it.
  fs.writeFileSync(path, 'one');
  fs.utimesSync(path, 1, 1);
  await expect(read()).rejects.toMatchObject(error);
  expect([await live.reload(), await read()]).toEqual([true, 'one']);
});

test('a rewrite that keeps the size and the modification time is loaded', async () => {
  const { path, live, log } = await follow();
  const before = fs.statSync(path).ctimeMs;
  fs.writeFileSync(path, 'two');
  do fs.utimesSync(path, 1, 1);
  while (fs.statSync(path).ctimeMs === before);
  expect([await live.reload(), log.reloads]).toEqual([true, ['two']]);
});

test('a writable file may be written to and grown, but not cut', async () => {
  const { path, live, read } = await follow({ mode: 'READ_WRITE' });
  await live.use(async ({ file }) => (await file.grow(4), file.put(3, 0x21)));
  expect([await live.reload(), await read()]).toEqual([false, 'one!']);
  fs.truncateSync(path, 2);
  await expect(read()).rejects.toMatchObject({ name: 'MappingFaultError' });
  expect([await live.reload(), await read()]).toEqual([true, 'on']);
});

test('close refuses new calls, and waits for a callback, a load and a release', async () => {
  const [using, releasing, released] = [gate(), gate(), []];
  const release = async ({ text }) => (text === 'one' && (await releasing.pass()), released.push(text));
  const { live, log, gates, read, swap } = await follow({ release });
  gates.two = gate();
  const work = [live.use(async ({ file }) => (await using.pass(), file.getString(0, 3))), swap('two')];
  await gates.two.reached;
  const onClosed = vi.fn();
  const closing = live[Symbol.asyncDispose]().then(onClosed);
  expect(live.isOpen()).toBe(false);
  for (const call of [read, () => live.reload()]) await expect(call()).rejects.toMatchObject(CLOSED);
  for (const each of [gates.two, using, releasing]) {
    await each.reached;
    await new Promise(setImmediate);
    expect(onClosed).not.toHaveBeenCalled();
    each.open();
  }
  await closing;
  expect([await Promise.all(work), released, log.reloads]).toEqual([['one', false], ['two', 'one'], []]);
});

test('an abort ends the wait of reload, and the load runs on', async () => {
  const { path, live, log, gates, read } = await follow();
  replace(path, 'two');
  await expect(live.reload({ signal: AbortSignal.abort() })).rejects.toMatchObject({ name: 'AbortError' });
  expect(log.loads).toEqual(['one']);
  gates.two = gate();
  const controller = new AbortController();
  const reload = live.reload({ signal: controller.signal });
  await gates.two.reached;
  controller.abort('enough');
  await expect(reload).rejects.toMatchObject({ name: 'AbortError', cause: 'enough' });
  gates.two.open();
  await live.reload();
  expect([await read(), log.loads, log.errors]).toEqual(['two', ['one', 'two'], []]);
});

test("an aborted open releases what its load returns, and a later abort is not the file's concern", async () => {
  const [first, second] = [new AbortController(), new AbortController()];
  const { path, swap } = await follow({ signal: first.signal });
  first.abort();
  expect(await swap('two')).toBe(true);
  const [loading, releasing] = [gate(), gate()];
  const opening = LiveFile.open(path, loading.pass, { signal: second.signal, release: releasing.pass });
  await loading.reached;
  second.abort();
  await expect(opening).rejects.toMatchObject({ name: 'AbortError' });
  loading.open();
  await releasing.reached;
});

test('what onReload and release throw goes to onError, and changes nothing', async () => {
  const { live, log, read, swap } = await follow({
    onReload: () => Promise.reject(new Error('onReload')),
    release: () => {
      throw new Error('release');
    },
  });
  expect([await swap('two'), await read()]).toEqual([true, 'two']);
  await live.close();
  expect(log.errors.sort()).toEqual(['onReload', 'release', 'release']);
});

test('open rejects if the first load fails, and closes the file', async () => {
  const path = temporaryPath();
  await expect(LiveFile.open(path, () => 0)).rejects.toMatchObject({ name: 'IOError', code: 'ENOENT', path });
  replace(path, 'one');
  let opened;
  await expect(LiveFile.open(path, (file) => JSON.parse(((opened = file), '{')))).rejects.toThrow(
    SyntaxError,
  );
  expect(opened.isOpen()).toBe(false);
});

test('bad arguments are refused', async () => {
  const { path, live } = await follow({ order: 'LITTLE_ENDIAN' });
  expect(await live.use(({ file }) => file.order())).toBe('LITTLE_ENDIAN');
  const open = (options) => LiveFile.open(path, () => 0, options);
  for (const [call, message] of [
    [() => open({ intervall: 5 }), /unknown option intervall/],
    [() => open({ interval: 0 }), /interval must be/],
    [() => open({ interval: '5' }), /interval must be/],
    [() => open({ release: true }), /release must be a function/],
    [() => open({ advice: 'often' }), /advice must be/],
    [() => LiveFile.open(dirname(path)), /load must be a function/],
    [() => live.use(), /callback must be a function/],
    [() => live.reload({ timeout: 1 }), /unknown option timeout/],
  ]) {
    await expect(call()).rejects.toMatchObject({
      name: 'IllegalArgumentError',
      message: expect.stringMatching(message),
    });
  }
  expect(() => new LiveFile(path, () => 0)).toThrow(/Use LiveFile.open/);
});
