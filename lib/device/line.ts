// The calls that only a serial line or a terminal has.
import { addon } from '../addon/addon.js';
import { checkBoolean, checkOneOf } from '../arguments.js';
import type { Steps } from '../wait/wait.js';
import type { Controls } from './controls.js';
import type { Direction } from './direction.js';
import { checkKeys, LINE_SETTING_NAMES, LineChange, type DeviceLineSettings } from './line-settings.js';
import type { OpenedDevice } from './opening.js';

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
const BITS = { dtr: 0x2, rts: 0x4, cts: 0x20, dcd: 0x40, ri: 0x80, dsr: 0x100 };
// In the order of TCFLSH's numbers.
const QUEUES = ['input', 'output', 'both'];

/** A device as a serial line. Each call takes its turn among the ioctls. */
export class Line {
  readonly #device: OpenedDevice;
  readonly #controls: Controls;
  readonly #writing: Direction;

  constructor(device: OpenedDevice, controls: Controls, writing: Direction) {
    this.#device = device;
    this.#controls = controls;
    this.#writing = writing;
  }

  *configure(settings: DeviceLineSettings, isSync: boolean): Steps<void> {
    checkKeys('settings', settings, LINE_SETTING_NAMES);
    const change = new LineChange(settings);
    const inTurn = (steps: Steps<void>): Steps<void> => this.#controls.inTurn(steps);
    // Flow control does not queue behind the writes, since a stalled one may be waiting for just this change.
    if (!change.changesFraming) {
      yield* inTurn(this.#configure(change));
      return;
    }
    if (isSync) this.#writing.checkIdle('configureSync');
    yield* this.#writing.inTurn(this.#configure(change), inTurn);
  }

  *getSignals(): Steps<DeviceSignals> {
    const bits = yield* this.#controls.inTurn(this.#exchange(TIOCMGET));
    const has = (name: keyof DeviceSignals): boolean => (bits & BITS[name]) !== 0;
    return {
      cts: has('cts'),
      dsr: has('dsr'),
      dcd: has('dcd'),
      ri: has('ri'),
      dtr: has('dtr'),
      rts: has('rts'),
    };
  }

  *setSignals(changes: DeviceSignalChanges): Steps<void> {
    const names = ['dtr', 'rts', 'break'] as const;
    checkKeys('signals', changes, names);
    const [dtr, rts, isBreak] = names.map((name) =>
      changes[name] === undefined ? undefined : checkBoolean(name, changes[name]),
    );
    const bitsThatAre = (state: boolean): number =>
      (dtr === state ? BITS.dtr : 0) | (rts === state ? BITS.rts : 0);
    yield* this.#controls.inTurn(this.#setSignals(bitsThatAre(true), bitsThatAre(false), isBreak));
  }

  *discard(queue: string): Steps<void> {
    yield* this.#controls.ioctl(TCFLSH, QUEUES.indexOf(checkOneOf('queue', queue, QUEUES)), undefined);
  }

  *#configure(change: LineChange): Steps<void> {
    const { handle, path } = this.#device;
    if (change.changesFraming) yield* this.#writing.output.flush(Infinity);
    const result = yield* this.#controls.call((thread) =>
      addon().startConfigure(thread, handle, change.numbers),
    );
    change.checked(result, 'ioctl', path);
  }

  *#setSignals(raised: number, lowered: number, isBreak: boolean | undefined): Steps<void> {
    // Both signals change in one request: some boards take the state in between for a reset.
    if (raised !== 0 && lowered !== 0)
      yield* this.#exchange(TIOCMSET, ((yield* this.#exchange(TIOCMGET)) & ~lowered) | raised);
    else if (raised !== 0) yield* this.#exchange(TIOCMBIS, raised);
    else if (lowered !== 0) yield* this.#exchange(TIOCMBIC, lowered);
    if (isBreak !== undefined) yield* this.#controls.request(isBreak ? TIOCSBRK : TIOCCBRK);
  }

  /** An ioctl whose argument points to an int. */
  *#exchange(request: number, value = 0): Steps<number> {
    const int = Int32Array.of(value);
    yield* this.#controls.request(request, new Uint8Array(int.buffer));
    return int[0];
  }
}
