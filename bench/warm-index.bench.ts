// SortedIndex after warm(), on 4 GiB of 16-byte records.
import { rmSync } from 'node:fs';
import { MappedFile, SortedIndex } from 'nio-native';
import { compare, nanosEach } from './support/harness.js';
import { buildIndex, GIB, meanOf, oneByOne, randomKeys, SPREADS } from './support/indexes.js';
import { cPeer, javaPeer } from './support/peers.js';

const STRIDE = 16;
const LOOKUPS = 300_000;

for (const spread of SPREADS) {
  const path = buildIndex(4 * GIB, spread, STRIDE);
  using file = await MappedFile.open(path);
  const index = new SortedIndex(file, { key: 'int64', stride: STRIDE });
  await index.warm();
  const keys = randomKeys(LOOKUPS, file, STRIDE);
  const [java, c] = [javaPeer('Mappings.java'), cPeer('search.c')];
  const search = ['search', path, index.count(), LOOKUPS];
  const label = `after warm, 4 GiB of ${spread} keys`;
  const out = new Float64Array(LOOKUPS);
  await compare({
    work: `lowerBounds ${label}`,
    unit: 'ns',
    ours: nanosEach(LOOKUPS, async () => meanOf(await index.lowerBounds(keys, out))),
    peers: [
      java?.contender('Java 17 binary search', search, 15),
      c?.contender('one prefetched load a key, in C', ['load', path, LOOKUPS], 1 / 2.5),
      {
        name: 'lowerBoundsSync, on one thread instead of two',
        run: nanosEach(LOOKUPS, () => meanOf(index.lowerBoundsSync(keys, out))),
      },
    ],
    rounds: 5,
  });
  await compare({
    work: `lowerBound ${label}`,
    unit: 'ns',
    ours: oneByOne(keys, (key) => index.lowerBound(key)),
    peers: [java?.contender('Java 17 binary search', search, 1.8)],
    rounds: 3,
  });
  java?.stop();
  c?.stop();
  rmSync(path);
}
