// Workers that use a file as hard as they can, until a later step terminates them.
import { once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { commandOn } from '../arguments.js';
import { Oracle } from '../oracle.js';

const TASKS = ['lookups', 'ranges', 'locks', 'sort', 'live', 'views', 'views', 'byteStream'];
const VIEW_TASKS = ['views', 'byteStream'];
/** What a worker may meet once its file has been changed. */
const AFTER_A_CHANGE = [
  'wrong result',
  'ERR_MAPPING_FAULT',
  'ERR_FILE_CHANGED',
  'ERR_INPUT_CHANGED',
  'ERR_ILLEGAL_ARGUMENT',
];

const startWorker = {
  weight: 0.07,
  pick(random, world) {
    const as = world.newName('worker', 1);
    const tasks = [...new Set([random.oneOf(TASKS), random.oneOf(TASKS), random.oneOf(TASKS)])];
    return as && { as, path: random.oneOf(['signed', 'unsigned']), tasks };
  },
  async run(world, { as, path, tasks }) {
    const { inode } = world.pathNamed(path);
    if (inode === undefined) return 'skipped';
    await inode.quiet();
    const { format, clock, now } = inode;
    const oracle = new Oracle(format, now.content);
    const key = oracle.items.at(-1)?.key ?? 0;
    const workerData = {
      // Where there is no Linux, the manual lets the mapping of a worker's view stay.
      tasks: tasks.filter((task) => !(world.isPosixVariant && VIEW_TASKS.includes(task))),
      packageUrl: world.packageUrl,
      path: inode.path,
      // The worker ends each sort before its last step, so this must never appear.
      output: join(world.directory, 'output of a worker'),
      layout: format.layout,
      key,
      expected: oracle.valueOf(oracle.get(key)),
    };
    const isSound = oracle.firstDisorder < 0 && now.size % format.layout.stride === 0;
    const real = new Worker(new URL('../worker-thread.js', import.meta.url), { workerData });
    real.on('error', world.fail).on('message', ({ task, problem, details }) => {
      if (problem === undefined) return;
      if ((inode.clock !== clock || !isSound) && AFTER_A_CHANGE.includes(problem))
        world.count(`(worker's ${task})`, problem);
      else world.fail(new Error(`A worker's ${task} met ${problem}\n${details}`));
    });
    await once(real, 'message');
    world.add(as, { kind: 'worker', isHealthy: true, inode, end: () => real.terminate() });
    world.focus = inode;
  },
};

const terminate = commandOn(['worker'], {
  weight: 10,
  essential: true,
  pick: (worker, random) => ({ how: random.oneOf(['await', 'later']) }),
  run(worker, { how }, world) {
    worker.isHealthy = false;
    const ended = worker.end().then(() => void world.objects.delete(worker.name));
    return how === 'await' ? ended : world.leaveInFlight('terminate', ended);
  },
});

export const commands = { startWorker, terminate };
