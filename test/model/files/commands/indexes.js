// Making indexes over files, buffers and views, and looking keys up.
import { AWAITED, commandOn, pickManner, REGIONS, twin } from '../arguments.js';
import { FAULT, MappedCall } from '../call.js';
import { Index } from '../index.js';
import { agreedBytes } from '../inode.js';

/** Lines need a MappedFile, and no tail of zeros. Records need a source that starts at one. */
function canBeSearched({ kind, start, inode }) {
  const { layout } = inode.format;
  return layout
    ? start % layout.stride === 0
    : kind === 'file' && !inode.possible.some(({ content }) => content.includes(0));
}

const index = commandOn([...REGIONS, 'view'], {
  weight: 8,
  essential: true,
  makes: ['index', 5],
  fits: canBeSearched,
  run(source, { as }, world) {
    const { nio } = world;
    const { format } = source.inode;
    const whole = source.sizeNow ?? source.size;
    const size = whole - (whole % (format.layout?.stride ?? 1));
    // Only lines are read when their index is made.
    const needed = { length: format.layout ? 0 : size };
    const isView = source.kind === 'view';
    const call = isView
      ? new MappedCall('index', source.owner, 0, source)
      : MappedCall.on(source, 'index', needed);
    call.require(FAULT, call.isPastTheEnd);
    return world.perform(call, {
      start: () => format.index(nio, isView ? nio.ByteBuffer.wrap(source.real) : source.real),
      verify(real) {
        source.isSearched = true;
        // An index over a buffer has a duplicate of its own.
        const searched = source.kind === 'file' || isView ? source : source.derive(undefined, 0, size);
        const made = new Index(
          real,
          searched,
          size,
          agreedBytes(call.versions, source.start, source.start + size),
        );
        world.add(as, Object.assign(made, { endsInsideRecord: size < whole }));
        return `over a ${source.kind}`;
      },
    });
  },
});

const lookup = (method, weight) =>
  commandOn(['index'], {
    weight,
    needs: (nio) => method in nio.SortedIndex.prototype,
    pick: (target, random) => ({ key: target.pickKey(random), ...pickManner(random) }),
    run(target, args, world) {
      const call = target.begin(method);
      call.isLookup = true;
      return world.perform(call, {
        manner: args,
        start: (...options) => target.real[twin(method, args)](args.key, ...options),
        verify: (item) => target.expectItems(call, [item], (oracle) => [oracle[method](args.key)]),
      });
    },
  });

const getMany = commandOn(['index'], {
  weight: 3,
  fits: ({ isOfLines }) => !isOfLines,
  pick: (target, random) => ({
    from: target.pickKey(random),
    // The most keys take more than one step on the thread pool.
    count: random.oneOf([0, 1, 5, 5, 40, 40, 40, 700]),
    ...pickManner(random, AWAITED),
  }),
  run(target, args, world) {
    const keys = Array.from({ length: args.count }, (_, at) => args.from + ((at * 37) % 701));
    const call = target.begin('getMany');
    return world.perform(call, {
      manner: args,
      start: (...options) => target.real.getMany(keys, ...options),
      verify: (items) => target.expectItems(call, items, (oracle) => keys.map((key) => oracle.get(key))),
    });
  },
});

const warm = commandOn(['index'], {
  weight: 4,
  fits: ({ real }) => 'warm' in real,
  pick: (target, random) => pickManner(random, AWAITED),
  run: (target, args, world) =>
    world.perform(target.begin('warm'), {
      manner: args,
      start: (...options) => target.real.warm(...options),
    }),
});

const verify = commandOn(['index'], {
  weight: 1.5,
  pick: (target, random) => pickManner(random, AWAITED),
  run(target, args, world) {
    const call = target.begin('verify');
    return world.perform(call, {
      manner: args,
      start: (...options) => target.real.verify(...options),
      verify(first) {
        const oracle = target.oracleFor(call);
        if (oracle === undefined) return 'unchecked: rewritten';
        const broken = target.endsInsideRecord ? oracle.items.length : -1;
        call.expectEqual(first, oracle.firstDisorder < 0 ? broken : oracle.firstDisorder);
        return first < 0 ? 'in order' : 'out of order';
      },
    });
  },
});

export const commands = { index, get: lookup('get', 12), floor: lookup('floor', 6), getMany, warm, verify };
