// The calls that only a serial line or a terminal has. Each takes its turn among the ioctls.
import { addon } from '../addon/addon.js';
import { checkBoolean, checkOneOf, illegalArgument } from '../arguments.js';
import type { Steps } from '../wait/wait.js';
import type { Controls } from './controls.js';
import type { Input } from './input.js';
import { checkedLine, checkLine, type DeviceLineSettings } from './line-settings.js';
import { LINE_SETTINGS } from './options.js';
import type { Output } from './output.js';

/** The modem signals of a serial line. True is asserted. */
export interface DeviceSignals {
  /** Clear to send, from the other end. */
  cts: boolean;
  /** Data set ready, from the other end. */
  dsr: boolean;
  /** Data carrier detect, from the other end. */
  dcd: boolean;
  /** Ring indicator, from the other end. */
  ri: boolean;
  /** Data terminal ready, from this end. */
  dtr: boolean;
  /** Request to send, from this end. */
  rts: boolean;
}

/** What `setSignals` can change. What is left out stays as it is. */
export interface DeviceSignalChanges {
  /** Data terminal ready. */
  dtr?: boolean | undefined;
  /** Request to send. */
  rts?: boolean | undefined;
  /** Holds the line in the break condition until it is set to false. */
  break?: boolean | undefined;
}

// From the kernel's asm-generic/ioctls.h and termios.h.
const TCFLSH = 0x540b;
const TIOCMGET = 0x5415;
const TIOCMBIS = 0x5416;
const TIOCMBIC = 0x5417;
const TIOCMSET = 0x5418;
const TIOCSBRK = 0x5427;
const TIOCCBRK = 0x5428;
const BITS = { cts: 0x20, dsr: 0x100, dcd: 0x40, ri: 0x80, dtr: 0x2, rts: 0x4 };
// In the order of TCFLSH's numbers.
const QUEUES = ['input', 'output', 'both'];

export function* configure(
  controls: Controls,
  output: Output,
  settings: DeviceLineSettings,
  isSync: boolean,
): Steps<void> {
  checkKeys('settings', settings, Object.keys(LINE_SETTINGS));
  const line = checkLine(settings);
  const { handle, path } = output.device;
  // Speed and framing would garble bytes that are still on their way. Flow control does not wait for the writes,
  // since a stalled one may be waiting for just this change.
  const awaitsWrites = line.some(([name]) => name !== 'flowControl' && name !== 'hangUpOnClose');
  function* steps(): Steps<void> {
    if (awaitsWrites) yield* output.flush(Infinity);
    checkedLine(
      line,
      yield* controls.call((own) => addon().startConfigure(own, handle, line)),
      'ioctl',
      path,
    );
  }
  if (isSync && awaitsWrites) output.checkIdle('configureSync');
  yield* awaitsWrites ? output.inTurn(steps(), (own) => controls.inTurn(own)) : controls.inTurn(steps());
}

export function* getSignals(controls: Controls): Steps<DeviceSignals> {
  const bits = yield* controls.inTurn(exchange(controls, TIOCMGET));
  const signals = Object.entries(BITS).map(([name, bit]) => [name, (bits & bit) !== 0]);
  return Object.fromEntries(signals) as DeviceSignals;
}

export function* setSignals(controls: Controls, changes: DeviceSignalChanges): Steps<void> {
  const names = ['dtr', 'rts', 'break'] as const;
  checkKeys('signals', changes, names);
  const [dtr, rts, isBreak] = names.map((name) =>
    changes[name] === undefined ? undefined : checkBoolean(name, changes[name]),
  );
  const bitsThatAre = (state: boolean): number =>
    (dtr === state ? BITS.dtr : 0) | (rts === state ? BITS.rts : 0);
  const [raised, lowered] = [bitsThatAre(true), bitsThatAre(false)];
  function* steps(): Steps<void> {
    // Both signals change in one request: some boards take the state in between for a reset.
    if (raised !== 0 && lowered !== 0)
      yield* exchange(controls, TIOCMSET, ((yield* exchange(controls, TIOCMGET)) & ~lowered) | raised);
    else if (raised !== 0) yield* exchange(controls, TIOCMBIS, raised);
    else if (lowered !== 0) yield* exchange(controls, TIOCMBIC, lowered);
    if (isBreak !== undefined) yield* controls.ioctl(isBreak ? TIOCSBRK : TIOCCBRK, 0, undefined, true);
  }
  yield* controls.inTurn(steps());
}

export function* discard(controls: Controls, input: Input, queue: string): Steps<void> {
  const number = QUEUES.indexOf(checkOneOf('queue', queue, QUEUES));
  const { isTerminal } = input.device;
  const dropsKept = queue === 'input' || (queue === 'both' && isTerminal);
  // Kept input is dropped at once for the reads that are called next, and again at the end, since an unfinished
  // read may have added to it.
  if (dropsKept) input.dropKept();
  if (isTerminal || !dropsKept) yield* controls.ioctl(TCFLSH, number);
  if (dropsKept) input.dropKept();
}

/** An ioctl whose argument points to an int. */
function* exchange(controls: Controls, request: number, value = 0): Steps<number> {
  const int = Int32Array.of(value);
  yield* controls.ioctl(request, new Uint8Array(int.buffer), undefined, true);
  return int[0];
}

/** Checks that `value` is an object with none but these keys, since a misspelt one would change nothing. */
function checkKeys(name: string, value: unknown, keys: readonly string[]): void {
  if (typeof value !== 'object' || value === null) throw illegalArgument(name, 'an object', value);
  for (const key of Object.keys(value)) checkOneOf(`A key of ${name}`, key, keys);
}
