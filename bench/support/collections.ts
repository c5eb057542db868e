// Watches the garbage collector.
import { constants, PerformanceObserver, type NodeGCPerformanceDetail } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import { timed } from './harness.js';

/** Runs a full collection. The suites are started with --expose-gc. */
export function collect(): void {
  if (globalThis.gc === undefined) throw new Error('Run this with --expose-gc');
  globalThis.gc();
}

/** Three million live objects, which make a full collection as slow as in a busy server. */
export function liveObjects(): object[] {
  return Array.from({ length: 3_000_000 }, (_, id) => ({ id, next: null }));
}

export interface Collections {
  seconds: number;
  minor: number;
  /** Full collections, and steps towards one. */
  major: number;
}

/** The time that `work` takes, and the collections during it. */
export async function collectionsDuring(work: () => unknown): Promise<Collections> {
  collect();
  await setTimeout(200);
  const kinds: number[] = [];
  const observer = new PerformanceObserver((list) => {
    for (const entry of list.getEntries())
      kinds.push((entry.toJSON() as { detail: NodeGCPerformanceDetail }).detail.kind);
  });
  observer.observe({ entryTypes: ['gc'] });
  const [seconds] = await timed(work);
  // Entries are delivered on a later turn of the event loop.
  await setTimeout(200);
  observer.disconnect();
  const minor = kinds.filter((kind) => kind === constants.NODE_PERFORMANCE_GC_MINOR).length;
  return { seconds, minor, major: kinds.length - minor };
}
