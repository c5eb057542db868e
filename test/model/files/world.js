// All that one program has made, and the way in which its calls are started and awaited.
import { readdirSync } from 'node:fs';
import { ABORTED } from './call.js';
import { FORMATS } from './formats.js';
import { Path } from './paths.js';
import { Owner } from './region.js';

const FIRST_SIZES = { signed: 30_000, draft: 20_000, unsigned: 40_000, lines: 25_000 };

export class World {
  /** By name, the objects that the program holds. Each has `kind`, `inode` and `isHealthy`. */
  objects = new Map();
  /** The owners of all MappedFiles and windows, also of those that were left to the collector. */
  owners = [];
  /** The promises of the calls that were left in flight, and the controllers that can abort a call. */
  inFlight = new Set();
  controllers = new Set();
  /** Whether this step has made a call that is allowed to wait for the disk on the event loop. */
  hasBlocked = false;
  /** The file of the last step. The next one tends to stay with it, so that features meet. */
  focus;
  #names = 0;

  constructor(context, machine) {
    Object.assign(this, context, machine);
    this.paths = Object.keys(FORMATS).map((name) => new Path(this.directory, name));
    for (const path of this.paths) path.create(path.path, FIRST_SIZES[path.name], 0);
  }

  pathNamed(name) {
    return this.paths.find((path) => path.name === name);
  }

  get inodes() {
    return this.paths.flatMap(({ history }) => history.filter(Boolean));
  }

  all(...kinds) {
    const found = [];
    for (const object of this.objects.values()) if (kinds.includes(object.kind)) found.push(object);
    return found;
  }

  /** A name for a new object, or undefined if the program has `most` healthy ones of its kind. */
  newName(kind, most) {
    if (this.all(kind).filter(({ isHealthy }) => isHealthy).length < most) return `${kind}${++this.#names}`;
  }

  add(name, object) {
    this.objects.set(name, Object.assign(object, { name }));
  }

  newOwner(inode, mode) {
    this.owners.push(new Owner(inode, mode));
    return this.owners.at(-1);
  }

  /** The kernel may let a file's locked pages go when it is cut, or when a PRIVATE mapping gives pages up. */
  loosenLocks(inode, exceptOf) {
    for (const owner of this.owners)
      if (owner.inode === inode && owner !== exceptOf && owner.mayHoldLocks) owner.mayHaveLostLocks = true;
  }

  pickObject(random, kinds, fits = () => true) {
    const choices = this.all(...kinds)
      .filter(fits)
      .map((object) => ({ object, weight: object.isHealthy ? (object.inode === this.focus ? 100 : 20) : 2 }));
    const object = random.weighted(choices)?.object;
    // A closed or faulted object gets a few more calls, which must fail.
    return object?.isHealthy || random.chance(0.15) ? object : undefined;
  }

  pickPath(random, fits = () => true) {
    const choices = this.paths
      .filter(fits)
      .map((path) => ({ path, weight: path.name === 'draft' ? 1 : path.inode === this.focus ? 12 : 4 }));
    return random.weighted(choices).path;
  }

  /**
   * Makes a call with `start`, judges it, and gives the outcome for the tally.
   * - `manner.how` is 'sync', 'await', or 'later' to leave it in flight.
   * - `manner.signal` is 'aborted', or 'abortable' for a later step to abort.
   * - `verify` checks a result, and may name the outcome.
   * - `settled` is told in any case whether the call has succeeded, and its outcome.
   */
  perform(call, { manner: { how = 'sync', signal } = {}, start, verify, settled }) {
    const controller = signal && this.controllerFor(call, signal);
    const judge = (isSuccess, value) => {
      this.controllers.delete(controller);
      call.finish();
      if (isSuccess) call.succeeded();
      const outcome = isSuccess ? (verify?.(value) ?? 'ok') : call.failed(value);
      settled?.(isSuccess, outcome);
      return outcome;
    };
    const options = controller ? [{ signal: controller.signal }] : [];
    if (how === 'sync') {
      this.hasBlocked = true;
      let result;
      try {
        result = start(...options);
      } catch (error) {
        return judge(false, error);
      }
      return judge(true, result);
    }
    const outcome = start(...options).then(
      (result) => judge(true, result),
      (error) => judge(false, error),
    );
    return how === 'await' ? outcome : this.leaveInFlight(call.name, outcome);
  }

  controllerFor(call, signal) {
    const controller = new AbortController();
    if (signal === 'aborted') controller.abort();
    else this.controllers.add(controller);
    controller.signal.onabort = () => {
      if (call.isLookup && call.inode.calls.has(call)) call.inode.abortedCalls.add(call);
    };
    call.allow(ABORTED, () => controller.signal.aborted).require(ABORTED, signal === 'aborted');
    return controller;
  }

  leaveInFlight(name, outcome) {
    const counted = outcome.then((result) => {
      this.inFlight.delete(counted);
      this.count(`${name}, later`, result ?? 'ok');
    }, this.fail);
    this.inFlight.add(counted);
    return 'in flight';
  }

  async settle() {
    while (this.inFlight.size > 0) await Promise.all(this.inFlight);
  }

  checkFolder() {
    const actual = readdirSync(this.directory).sort();
    const expected = this.paths.flatMap(({ name, inode }) => (inode ? [name] : [])).sort();
    if (String(actual) !== String(expected)) throw new Error(`The folder has the wrong files\n${actual}`);
  }
}
