// What a program must have given back at its end: descriptors, mappings, locked pages and threads.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

function descriptors() {
  return readdirSync('/proc/self/fd').flatMap((number) => {
    try {
      return [readlinkSync(`/proc/self/fd/${number}`)];
    } catch {
      // The listing's own descriptor is closed by now.
      return [];
    }
  });
}

/** V8 and malloc map memory as they please, so only mappings of the files under `directory` are counted. */
export function heldResources(directory) {
  const status = readFileSync('/proc/self/status', 'latin1');
  const numberOf = (field) => Number(new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(status)?.[1] ?? 0);
  const maps = readFileSync('/proc/self/maps', 'utf8').split('\n');
  return {
    descriptors: descriptors(),
    mappings: maps.filter((line) => line.includes(directory)),
    threads: numberOf('Threads'),
    lockedKiB: numberOf('VmLck'),
  };
}

const amount = (held) => held.length ?? held;

/** Collects garbage until the process holds what it held at `start`, and throws if that takes `patience` ms. */
export async function expectResourcesBack(start, directory, patience) {
  const deadline = Date.now() + patience;
  for (let round = 0; ; round++) {
    const now = heldResources(directory);
    const kind = Object.keys(start).find((name) => amount(now[name]) !== amount(start[name]));
    if (kind === undefined) return;
    if (Date.now() > deadline) {
      const [before, after] = [start, now].map((held) => JSON.stringify(held[kind], null, 2));
      throw new Error(`The ${kind} are not back at their start\nat the start: ${before}\nnow: ${after}`);
    }
    globalThis.gc();
    await nextTurn();
    await (round === 0 ? nextTurn() : sleep(Math.min(round ** 2, 100)));
  }
}
