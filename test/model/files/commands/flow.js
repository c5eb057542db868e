// Steps that let calls in flight go on, abort them, or leave objects to the collector.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { commandOn, REGIONS } from '../arguments.js';

const turn = { weight: 4, essential: true, run: () => nextTurn() };

const settle = { weight: 1.5, run: (world) => world.settle() };

const abort = {
  weight: 6,
  pick: (random, { controllers: { size } }) => (size > 0 ? { nth: random.integer(0, size - 1) } : undefined),
  run({ controllers }, { nth }) {
    const controller = [...controllers][nth];
    if (!controllers.delete(controller)) return 'skipped';
    controller.abort();
  },
};

/** Lets go of an object without closing it. */
const drop = commandOn([...REGIONS, 'view', 'index', 'range'], {
  weight: 3,
  essential: true,
  run(object, args, world) {
    world.objects.delete(object.name);
    return object.kind;
  },
});

const collect = { weight: 0.15, run: () => globalThis.gc() };

export const commands = { turn, settle, abort, drop, collect };
