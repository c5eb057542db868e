// A serial line's settings, as the addon takes them.
import { addon } from '../addon/addon.js';
import type { Line } from '../addon/device-calls.js';
import { checkOneOf, checkPositive, MAX_CAPACITY, show } from '../arguments.js';
import { systemError } from '../errors.js';
import { checked, EINVAL, ENOTTY } from './errors.js';
import { LINE_SETTINGS, type DeviceOpenOptions } from './options.js';

/** The settings of a serial line. */
export type DeviceLineSettings = Pick<
  DeviceOpenOptions,
  'baudRate' | 'dataBits' | 'parity' | 'stopBits' | 'flowControl' | 'hangUpOnClose'
>;

const AT_OPEN: DeviceLineSettings = { dataBits: 8, parity: 'none', stopBits: 1, flowControl: 'none' };

/** Checks the settings that are named, and returns them. */
export function checkLine(settings: DeviceLineSettings, defaults: DeviceLineSettings = {}): Line {
  return (Object.keys(LINE_SETTINGS) as (keyof DeviceLineSettings)[]).flatMap((name): Line => {
    const { [name]: value = defaults[name] } = settings;
    const choices: unknown[] | undefined = LINE_SETTINGS[name];
    if (value === undefined) return [];
    return [[name, choices ? checkOneOf(name, value, choices) : checkPositive(name, value, MAX_CAPACITY)]];
  });
}

/** What opening sets, if `options` name any setting. */
export function lineAtOpen(options: DeviceLineSettings): Line | undefined {
  return checkLine(options).length > 0 ? checkLine(options, AT_OPEN) : undefined;
}

/** Returns the result of the call that set `line`, or throws an error that names the setting. */
export function checkedLine(line: Line, result: number, syscall: string, path: string): number {
  const names = line.map(([name, value]) => `${name} ${show(value)}`);
  const refused = addon().settingRefused - result;
  if (refused >= 0) throw systemError(EINVAL, syscall, path, `the driver does not take ${names[refused]}`);
  if (result !== ENOTTY) return checked(result, syscall, path);
  const hint = `only a serial port or a terminal takes ${names.at(0) ?? 'line settings'}`;
  throw systemError(ENOTTY, syscall, path, hint);
}
