import { createHash } from 'node:crypto';

/** Random choices that depend only on `seeds`. */
export function seededRandom(...seeds) {
  let state = createHash('sha256').update(seeds.join()).digest().readUInt32LE() || 1;
  // Marsaglia's xorshift, with a multiplication that mixes its bits.
  const fraction = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (Math.imul(state, 0x9e3779b1) >>> 0) / 2 ** 32;
  };
  /** An integer from `least` to `most`, both included. */
  const integer = (least, most) => least + Math.floor(fraction() * (most - least + 1));
  return {
    integer,
    chance: (probability) => fraction() < probability,
    /** One of `items`, or undefined if there is none. */
    oneOf: (items) => items[integer(0, items.length - 1)],
    /** One of `items`, each as likely as its `weight`. */
    weighted(items) {
      let rest = fraction() * items.reduce((sum, { weight }) => sum + weight, 0);
      return items.find(({ weight }) => (rest -= weight) < 0) ?? items.at(-1);
    },
  };
}
