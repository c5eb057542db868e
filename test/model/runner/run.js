// Runs a model test: seeded random programs, each checked after every step. The default export of a model has
//
//   programLength     the number of steps in a program
//   start(context)    optional; starts what all programs share, before the resources are first counted
//   setUp(context)    gives the world of one program: the real objects, and what the model expects of them
//   check(world)      optional; throws if the world is wrong after a step
//   tearDown(world)   closes and drops all that the program has left
//   commands          by name, each with
//     weight            how often it is picked; 1 by default
//     essential         true if no program may leave it out
//     needs(nio)        optional; false if the package under test lacks the call
//     pick(random, world)  gives arguments that JSON can hold, or undefined if the command does not fit now
//     run(world, args)  takes the step, throws if the result is wrong, and names the outcome for the tally
//
// Shrinking leaves steps out, so `run` must do nothing, and give 'skipped', if its arguments no longer fit the world.
// The context has `nio`, `packageUrl`, an empty `directory`, `count(name, outcome)` and `fail(error)`.
import { fileURLToPath } from 'node:url';
import { formatProgram } from './program.js';
import { shrink } from './shrink.js';
import { supervise } from './supervise.js';

const DEFAULTS = {
  package: fileURLToPath(new URL('../../..', import.meta.url)),
  seed: 1,
  steps: 10_000,
  /** Names of commands to leave out. */
  without: [],
  /** How often a given program is run, since a race may not show at once. */
  times: 3,
  /** A step that takes this many milliseconds has hung. */
  patience: process.env.NIO_TEST_EMULATED === undefined ? 40_000 : 200_000,
  /** What a program still holds this many milliseconds after its end has leaked. */
  releaseTime: 20_000,
  shrinkSeconds: 45,
};

/** Runs random programs, or `options.program`, on the model at `modelUrl`. A failure in the report is shrunk. */
export async function runModel(modelUrl, options) {
  const job = { ...DEFAULTS, ...options, model: String(modelUrl) };
  const report = await supervise({ ...job, programs: job.program && [job.program] });
  if (!report.failure) return report;
  // Shrinking may be hasty, because the failure is certain by now.
  const hasty = { ...job, patience: 3000, releaseTime: 300 };
  const replay = async (programs) => {
    const { failure, programs: passed } = await supervise({ ...hasty, programs });
    return { failure, passed: Math.floor(passed / job.times) };
  };
  const failure = await shrink(report.failure, replay, job.shrinkSeconds);
  return { ...report, failure: { ...failure, stepsBefore: report.failure.program.length } };
}

export function describeTally({ tally }) {
  const lines = Object.entries(tally).map(([name, outcomes]) => {
    const counts = Object.entries(outcomes).sort(([, a], [, b]) => b - a);
    const total = counts.reduce((sum, [, count]) => sum + count, 0);
    const list = counts.map(([outcome, count]) => `${outcome} ${count}`).join(', ');
    return `${name.padEnd(24)}${String(total).padStart(8)}  ${list}\n`;
  });
  return lines.sort().join('');
}

/** Gives undefined if nothing failed. */
export function describeFailure({ failure, steps }) {
  if (!failure) return undefined;
  const { details, program, stepsBefore } = failure;
  const when = steps === undefined ? '' : ` at step ${steps} of the run`;
  const heading = `A program of ${stepsBefore} steps failed${when}. These ${program.length} fail too:`;
  return `${heading}\n\n${formatProgram(program)}\n${details}`;
}
