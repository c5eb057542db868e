// What a benchmark suite reports. A suite is a `*.bench.ts` script; bench/run.ts runs each in its own process.

/** One run of some work: its figure, and something computed from its output that all contenders must share. */
export interface Measurement {
  value: number;
  check: string | number;
}

export interface Contender {
  name: string;
  run: () => Measurement | Promise<Measurement>;
  /** The target: ours must be at least this many times as fast as this peer. */
  atLeast?: number;
}

export interface Comparison {
  work: string;
  /** A unit that ends in `/s` is a rate, where more is better; any other is a cost. */
  unit: string;
  ours: Contender['run'];
  /** An `undefined` stands for an optional peer that is not installed. */
  peers: (Contender | undefined)[];
  rounds?: number;
}

/** A median, and half of the range between the quartiles as a fraction of it. */
export interface Figure {
  median: number;
  spread: number;
}

export interface ComparisonRow {
  work: string;
  unit: string;
  ours: Figure;
  peerName: string;
  peer: Figure;
  /** How many times as fast as the peer ours is. */
  ratio: number;
  atLeast: number | undefined;
}

export interface FactRow {
  work: string;
  result: string;
  target?: string;
  met?: boolean;
}

export type Row = ComparisonRow | FactRow;

function emit(row: Row): void {
  if (process.send === undefined) console.log(JSON.stringify(row));
  else process.send(row);
}

export function summarize(values: number[]): Figure {
  const sorted = values.toSorted((left, right) => left - right);
  const at = (fraction: number): number => sorted[Math.round((sorted.length - 1) * fraction)];
  return { median: at(0.5), spread: (at(0.75) - at(0.25)) / 2 / at(0.5) };
}

/** Runs ours and the peers in turns, after one round to warm up, and reports a row for each peer. */
export async function compare({ work, unit, ours, peers, rounds = 7 }: Comparison): Promise<void> {
  const contenders: Contender[] = [
    { name: 'nio-native', run: ours },
    ...peers.filter((peer) => peer !== undefined),
  ];
  const values = contenders.map((): number[] => []);
  for (let round = 0; round <= rounds; round++) {
    let expected: Measurement['check'] | undefined;
    for (let turn = 0; turn < contenders.length; turn++) {
      // Every other round runs backwards, since one contender can leave the machine slower for the next.
      const index = round % 2 === 0 ? turn : contenders.length - 1 - turn;
      const { name, run } = contenders[index];
      const { value, check } = await run();
      expected ??= check;
      if (check !== expected) throw new Error(`${work}: ${name} computed ${check}, another ${expected}`);
      if (round > 0) values[index].push(value);
    }
  }
  const [own, ...others] = values.map(summarize);
  others.forEach((peer, index) => {
    const { name, atLeast } = contenders[index + 1];
    const ratio = unit.endsWith('/s') ? own.median / peer.median : peer.median / own.median;
    emit({ work, unit, ours: own, peerName: name, peer, ratio, atLeast });
  });
}

/** Reports a result that is no race against a peer, such as a count of collections. */
export function report(row: FactRow): void {
  emit(row);
}

/** The seconds that `work` takes, and what it returns. */
export async function timed<Result>(
  work: () => Result | Promise<Result>,
): Promise<[seconds: number, result: Result]> {
  const start = process.hrtime.bigint();
  const result = await work();
  return [Number(process.hrtime.bigint() - start) / 1e9, result];
}

/** A contender's `run` whose figure is the nanoseconds for each of the `operations` that `work` does. */
export function nanosEach(
  operations: number,
  work: () => Measurement['check'] | Promise<Measurement['check']>,
): Contender['run'] {
  return async () => {
    const [seconds, check] = await timed(work);
    return { value: (seconds * 1e9) / operations, check };
  };
}

/** A contender's `run` whose figure is the MB/s at which `work` moves `bytes`. */
export function megabytesPerSecond(
  bytes: number,
  work: () => Measurement['check'] | Promise<Measurement['check']>,
): Contender['run'] {
  return async () => {
    const [seconds, check] = await timed(work);
    return { value: bytes / 1e6 / seconds, check };
  };
}
