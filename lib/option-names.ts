// An option that a call does not know is most often a misspelt one, so it is never ignored in silence.
import { checkOptions } from './arguments.js';
import { IllegalArgumentError } from './errors.js';

const warnings = new Set<string>();

function complaintAbout(options: object, known: readonly string[]): string | undefined {
  let unknown: string[] | undefined;
  for (const name of Object.keys(options)) if (!known.includes(name)) (unknown ??= []).push(name);
  return unknown && `unknown option ${unknown.join(', ')}. The options are ${known.join(', ')}.`;
}

/** Checks the options of a call that 0.2.0 had. It only warns, once, since programs that pass other names must go on working. */
export function warnOfUnknownOptions<Options extends object>(
  options: Options | undefined,
  known: readonly string[],
): Partial<Options> {
  const given = checkOptions(options);
  const complaint = options && complaintAbout(given, known);
  if (complaint !== undefined && !warnings.has(complaint)) {
    warnings.add(complaint);
    process.emitWarning(`Ignored the ${complaint}`, { code: 'NIO_UNKNOWN_OPTION' });
  }
  return given;
}

/** Checks the options of any later call. */
export function refuseUnknownOptions<Options extends object>(
  options: Options | undefined,
  known: readonly string[],
): Partial<Options> {
  const given = checkOptions(options);
  const complaint = options && complaintAbout(given, known);
  if (complaint !== undefined) throw new IllegalArgumentError(`Refused the ${complaint}`);
  return given;
}
