// Repeats its tasks side by side until it is terminated. It reports the first problem of each, and closes next to nothing.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';

const { tasks, packageUrl, path, output, layout, key, expected } = workerData;
const { LiveFile, MappedFile, SortedIndex, sortRecords } = await import(packageUrl);
const MOST_ROUNDS = 100;

process.emitWarning = () => {};

function expectRecord(record) {
  if (record?.toString('latin1') !== expected)
    throw Object.assign(new Error(String(record)), { code: 'wrong result' });
}

const openIndex = async () => new SortedIndex(await MappedFile.open(path), layout);

function viewOfClosedFile() {
  const file = MappedFile.openSync(path);
  const view = file.view(0, file.size());
  file.close();
  return view;
}

const TASKS = {
  async lookups() {
    const index = await openIndex();
    const [record, [again]] = await Promise.all([index.get(key), index.getMany([key]), index.warm()]);
    [record, again, await index.get(key)].forEach(expectRecord);
  },
  async ranges() {
    const index = await openIndex();
    if (index.range) expectRecord((await index.range({ gte: key }).next()).value);
  },
  async locks() {
    const file = await MappedFile.open(path);
    // The limit on locked memory may be low.
    await file
      .lockPages()
      .catch((error) => error.message.includes('RLIMIT_MEMLOCK') || Promise.reject(error));
    file.close();
  },
  async sort() {
    const stop = new Error('Enough');
    const onProgress = (done, total) => {
      if (done === total) throw stop;
    };
    await sortRecords(path, output, layout, { memory: 16_000, onProgress }).catch(
      (error) => error === stop || Promise.reject(error),
    );
  },
  async live() {
    const live = await LiveFile?.open(path, (file) => new SortedIndex(file, layout), {
      interval: 5,
      onError() {},
    });
    await live?.use(async (index) => expectRecord(await index.get(key)));
  },
  views: () => viewOfClosedFile().at(-1),
  byteStream() {
    const view = viewOfClosedFile();
    try {
      new ReadableStream({ type: 'bytes', start: (stream) => stream.enqueue(view) });
    } catch {
      // A stream may refuse a view.
    }
  },
};

async function repeat(task) {
  try {
    for (let round = 0; round < MOST_ROUNDS; round++) await Promise.all([TASKS[task](), nextTurn()]);
  } catch (error) {
    parentPort.postMessage({ task, problem: error.code ?? error.name, details: error.stack });
  }
}

// A port that is listened to keeps the worker alive.
parentPort.on('message', () => {});
for (const task of tasks) void repeat(task);
parentPort.postMessage({});
