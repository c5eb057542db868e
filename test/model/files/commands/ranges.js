// Ranges, which are gone through bit by bit while other steps happen.
import { commandOn } from '../arguments.js';
import { Call } from '../call.js';

class Range {
  kind = 'range';
  /** The number of items that it has given. */
  taken = 0;
  isOver = false;
  isBusy = false;

  /** `call` lasts as long as the range does, since that reads ahead. */
  constructor(real, index, call, options, isSync) {
    Object.assign(this, { real, index, call, options, isSync, inode: index.inode });
  }

  get isHealthy() {
    return !this.isOver;
  }

  takeSync(count) {
    const items = [];
    for (let next; items.length < count && !(next = this.real.next()).done;) items.push(next.value);
    return items;
  }

  /** The calls of `next` are made all at once, and must take turns. */
  async take(count) {
    if (count === Infinity) return this.real.toArray();
    const results = await Promise.all(Array.from({ length: count }, () => this.real.next()));
    return results.filter(({ done }) => !done).map(({ value }) => value);
  }

  end() {
    this.isOver = true;
    return Promise.resolve(this.real.return()).then(() => this.call.finish());
  }
}

function pickBounds(index, random) {
  const [low, high] = [index.pickKey(random), index.pickKey(random)].sort((a, b) => (a < b ? -1 : 1));
  return {
    ...(random.chance(0.8) && { [random.oneOf(['gt', 'gte'])]: low }),
    ...(random.chance(0.6) && { [random.oneOf(['lt', 'lte'])]: high }),
    ...(random.chance(0.4) && { reverse: true }),
    ...(random.chance(0.5) && { limit: random.oneOf([0, 1, 10, 100]) }),
  };
}

const range = commandOn(['index'], {
  weight: 5,
  makes: ['range', 3],
  needs: (nio) => 'range' in nio.SortedIndex.prototype,
  pick: (index, random) => ({
    options: pickBounds(index, random),
    method: random.oneOf(['range', 'range', 'rangeSync']),
    ...(random.chance(0.2) && { signal: 'abortable' }),
  }),
  run(index, { as, options, method, signal }, world) {
    const call = index.begin(method);
    const controller = signal && world.controllerFor(call, signal);
    let real;
    try {
      real = index.real[method]({ ...options, signal: controller?.signal });
    } catch (error) {
      call.finish();
      return call.failed(error);
    }
    call.succeeded();
    world.add(as, new Range(real, index, call, options, method === 'rangeSync'));
  },
});

const take = commandOn(['range'], {
  weight: 8,
  fits: ({ isBusy }) => !isBusy,
  pick: ({ isSync }, random) => ({
    count: random.oneOf([1, 3, 20, 70, 'all']),
    how: isSync ? 'sync' : random.oneOf(['await', 'later']),
  }),
  run(target, args, world) {
    const { index, call, options, taken, isOver } = target;
    const count = args.count === 'all' ? Infinity : args.count;
    const step = new Call('take');
    // What the range as a whole may throw, each part may. After its end it gives nothing, and throws nothing.
    if (!isOver) step.failed = (error) => call.failed(error);
    target.isBusy = true;
    return world.perform(step, {
      manner: args,
      start: () => (target.isSync ? target.takeSync(count) : target.take(count)),
      verify(items) {
        if (isOver) return step.expectEqual(items, []) ?? 'over';
        target.taken += items.length;
        target.isOver ||= items.length < count;
        return index.expectItems(call, items, (oracle) => oracle.range(options).slice(taken, taken + count));
      },
      settled(isSuccess) {
        target.isBusy = false;
        target.isOver ||= !isSuccess;
        if (target.isOver) call.finish();
      },
    });
  },
});

const leave = commandOn(['range'], { run: (target) => target.end() });

export const commands = { range, take, leave };
