// A serial line's settings, as the addon takes them.
import { checkOneOf, checkPositive, illegalArgument, MAX_CAPACITY, show } from '../arguments.js';
import { systemError } from '../errors.js';
import { checked, EINVAL, ENOTTY } from './errors.js';
import type { DeviceOpenOptions } from './open-options.js';

/** The settings of a serial line. */
export type DeviceLineSettings = Pick<
  DeviceOpenOptions,
  'baudRate' | 'dataBits' | 'parity' | 'stopBits' | 'flowControl' | 'hangUpOnClose'
>;

// The addon gets them in this order, and each choice as its index. See native/core/platform/device.h.
const SETTINGS: readonly [name: keyof DeviceLineSettings, choices?: readonly unknown[]][] = [
  ['baudRate'],
  ['dataBits', [5, 6, 7, 8]],
  ['parity', ['none', 'even', 'odd', 'mark', 'space']],
  ['stopBits', [1, 2]],
  ['flowControl', ['none', 'rtscts', 'xonxoff']],
  ['hangUpOnClose', [false, true]],
];
const UNCHANGED = -1;
const SETTING_REFUSED = -5000;
const AT_OPEN: DeviceLineSettings = { dataBits: 8, parity: 'none', stopBits: 1, flowControl: 'none' };

export const LINE_SETTING_NAMES = SETTINGS.map(([name]) => name);

/** Checks that `value` is an object with none but these keys, since a misspelt one would change nothing. */
export function checkKeys(name: string, value: unknown, keys: readonly string[]): void {
  if (typeof value !== 'object' || value === null) throw illegalArgument(name, 'an object', value);
  for (const key of Object.keys(value)) checkOneOf(`A key of ${name}`, key, keys);
}

/** Checked settings. */
export class LineChange {
  readonly numbers: Int32Array;
  readonly #values: unknown[];

  constructor(settings: DeviceLineSettings, defaults: DeviceLineSettings = {}) {
    this.#values = SETTINGS.map(([name]): unknown => {
      const { [name]: value = defaults[name] } = settings;
      return value;
    });
    this.numbers = Int32Array.from(SETTINGS, ([name, choices], index) => {
      const value = this.#values[index];
      if (value === undefined) return UNCHANGED;
      if (choices === undefined) return checkPositive(name, value, MAX_CAPACITY);
      return choices.indexOf(checkOneOf(name, value, choices));
    });
  }

  /** The change that opening makes, if `options` name any setting. */
  static atOpen(options: DeviceLineSettings): LineChange | undefined {
    const isNamed = LINE_SETTING_NAMES.some((name) => options[name] !== undefined);
    return isNamed ? new LineChange(options, AT_OPEN) : undefined;
  }

  /** Whether bytes that are still on their way would be garbled by it. */
  get changesFraming(): boolean {
    return this.numbers.subarray(0, LINE_SETTING_NAMES.indexOf('flowControl')).some((it) => it !== UNCHANGED);
  }

  /** Returns the result of the call that made the change, or throws an error that names the setting. */
  checked(result: number, syscall: string, path: string): number {
    if (result <= SETTING_REFUSED) {
      const setting = this.#describe(SETTING_REFUSED - result);
      throw systemError(EINVAL, syscall, path, `the driver does not take ${setting}`);
    }
    if (result !== ENOTTY) return checked(result, syscall, path);
    const first = this.numbers.findIndex((number) => number !== UNCHANGED);
    const setting = first < 0 ? 'line settings' : this.#describe(first);
    throw systemError(ENOTTY, syscall, path, `only a serial port or a terminal takes ${setting}`);
  }

  #describe(index: number): string {
    return `${LINE_SETTING_NAMES[index]} ${show(this.#values[index])}`;
  }
}
