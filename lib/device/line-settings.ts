// A serial line's settings, as the addon takes them.
import { addon } from '../addon/addon.js';
import type { LineWords } from '../addon/device-calls.js';
import { checkOneOf, checkPositive, illegalArgument, MAX_CAPACITY, show } from '../arguments.js';
import { systemError } from '../errors.js';
import { checked, EINVAL, ENOTTY } from './errors.js';
import { LINE_SETTING_NAMES, type DeviceOpenOptions } from './options.js';

/** The settings of a serial line. */
export type DeviceLineSettings = Pick<
  DeviceOpenOptions,
  'baudRate' | 'dataBits' | 'parity' | 'stopBits' | 'flowControl' | 'hangUpOnClose'
>;

const SETTINGS: readonly [name: keyof DeviceLineSettings, choices?: readonly unknown[]][] = [
  ['baudRate'],
  ['dataBits', [5, 6, 7, 8]],
  ['parity', ['none', 'even', 'odd', 'mark', 'space']],
  ['stopBits', [1, 2]],
  ['flowControl', ['none', 'rtscts', 'xonxoff']],
  ['hangUpOnClose', [false, true]],
];
const FRAMING = ['baudRate', 'dataBits', 'parity', 'stopBits'];
const AT_OPEN: DeviceLineSettings = { dataBits: 8, parity: 'none', stopBits: 1, flowControl: 'none' };

/** Checks that `value` is an object with none but these keys, since a misspelt one would change nothing. */
export function checkKeys(name: string, value: unknown, keys: readonly string[]): void {
  if (typeof value !== 'object' || value === null) throw illegalArgument(name, 'an object', value);
  for (const key of Object.keys(value)) checkOneOf(`A key of ${name}`, key, keys);
}

/** Checked settings. */
export class LineChange {
  readonly #settings: [name: string, value: unknown][] = [];

  constructor(settings: DeviceLineSettings, defaults: DeviceLineSettings = {}) {
    for (const [name, choices] of SETTINGS) {
      const { [name]: value = defaults[name] } = settings;
      if (value === undefined) continue;
      this.#settings.push([
        name,
        choices ? checkOneOf(name, value, choices) : checkPositive(name, value, MAX_CAPACITY),
      ]);
    }
  }

  get words(): LineWords {
    return this.#settings.flat().map(String);
  }

  /** The change that opening makes, if `options` name any setting. */
  static atOpen(options: DeviceLineSettings): LineChange | undefined {
    const isNamed = LINE_SETTING_NAMES.some((name) => options[name] !== undefined);
    return isNamed ? new LineChange(options, AT_OPEN) : undefined;
  }

  /** Whether bytes that are still on their way would be garbled by it. */
  get changesFraming(): boolean {
    return this.#settings.some(([name]) => FRAMING.includes(name));
  }

  /** Returns the result of the call that made the change, or throws an error that names the setting. */
  checked(result: number, syscall: string, path: string): number {
    const refused = addon().settingRefused - result;
    if (refused >= 0)
      throw systemError(EINVAL, syscall, path, `the driver does not take ${this.#describe(refused)}`);
    if (result !== ENOTTY) return checked(result, syscall, path);
    throw systemError(ENOTTY, syscall, path, `only a serial port or a terminal takes ${this.#describe(0)}`);
  }

  #describe(index: number): string {
    const setting = this.#settings.at(index);
    return setting === undefined ? 'line settings' : `${setting[0]} ${show(setting[1])}`;
  }
}
