import { clearTimeout, setTimeout } from 'node:timers';
import { types } from 'node:util';
import { checkPositive, illegalArgument, MAX_CAPACITY, show, type Path } from '../arguments.js';
import { ClosedBufferError, fromNodeError, UnsupportedOperationError } from '../errors.js';
import { refuseUnknownOptions } from '../option-names.js';
import type { AbortOptions } from '../wait/options.js';
import { inBackground } from '../wait/run.js';
import { untilAborted } from '../wait/until-aborted.js';
import { statusOf } from '../channel/path-calls.js';
import { absolute } from '../mapped/change-tracker.js';
import { MAPPED_FILE_OPTIONS, type MappedFile, type MappedFileOptions } from '../mapped/mapped-file.js';
import { stampOf, Version } from './version.js';

/** Options of {@link LiveFile.open}. Those of `MappedFile.open` apply to every version. */
export interface LiveFileOptions<Value> extends MappedFileOptions {
  /** Milliseconds between looks at the path: 1,000 by default. With `Infinity`, only `reload()` looks. */
  interval?: number | undefined;
  /** Called with the new value after each switch, but not after the first load. */
  onReload?: ((value: Value) => unknown) | undefined;
  /**
   * Called once for each replacement that cannot be opened or loaded, and with whatever `onReload` or `release`
   * throws. By default each is a process warning.
   */
  onError?: ((error: Error) => unknown) | undefined;
  /** Called once for each value, after its file is closed, to close whatever else `load` has opened. */
  release?: ((value: Value) => unknown) | undefined;
}

const OPTIONS = ['interval', 'onReload', 'onError', 'release', ...MAPPED_FILE_OPTIONS, 'signal'];

interface Loaded<Value> {
  readonly version: Version;
  readonly value: Value;
  /** The callbacks under way, and one more for as long as new callbacks get this version. */
  users: number;
}

/**
 * The file at a path, followed as it is replaced: by a rename, by a swapped symbolic link, or by being removed and
 * made again. Each callback of {@link use} sees one version from its start to its end. One load runs at a time, and
 * the old version serves until the new one has loaded.
 */
export class LiveFile<Value> {
  readonly #path: Buffer;
  readonly #load: (file: MappedFile) => Value | PromiseLike<Value>;
  readonly #options: LiveFileOptions<Value>;
  #current: Loaded<Value> | undefined;
  /** Resolves when every look at the path that was asked for is over. Looks take turns, and never reject. */
  #looks: Promise<unknown> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  /** The stamp of the file at the path, if `load` has refused it. */
  #refused: string | undefined;
  /** Why the last look could not open the file. That is tried again, but reported once. */
  #obstacle: string | undefined;
  /** The values that have not been released yet. */
  #unreleased = 0;
  #onAllReleased: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  private constructor(
    path: Buffer,
    load: (file: MappedFile) => Value | PromiseLike<Value>,
    options: LiveFileOptions<Value> | undefined,
  ) {
    if (options === undefined) throw new UnsupportedOperationError('Use LiveFile.open, not new');
    this.#path = path;
    this.#load = load;
    this.#options = options;
  }

  /**
   * Loads the file, and from then on follows its path, on a timer that keeps no process alive.
   * @param load Checks a file, and returns what requests need, such as a warmed index. It throws to refuse the file,
   * which is then not tried again until it changes. It must not close the file.
   * @throws What the first load throws, or an `IOError` if the file cannot be opened.
   */
  static async open<Value>(
    path: Path,
    load: (file: MappedFile) => Value | PromiseLike<Value>,
    options?: LiveFileOptions<Value> & AbortOptions,
  ): Promise<LiveFile<Value>> {
    const { interval = 1000, onReload, onError, release } = refuseUnknownOptions(options, OPTIONS);
    if (interval !== Infinity) checkPositive('interval', interval, MAX_CAPACITY);
    checkFunction('load', load);
    for (const [name, callback] of Object.entries({ onReload, onError, release }))
      if (callback !== undefined) checkFunction(name, callback);
    const { signal } = inBackground(options);

    const live = new LiveFile(absolute(path), load, { ...options });
    const firstLoad = live.#openVersion().then((version) => live.#switchTo(version));
    live.#looks = firstLoad.catch(() => undefined);
    try {
      await untilAborted(firstLoad, signal);
    } catch (error) {
      void live.close();
      throw error;
    }
    if (interval !== Infinity) live.#lookEvery(interval);
    return live;
  }

  /**
   * Calls `callback` with the newest value, and resolves to its result. That version stays open until the callback
   * has settled, so keep nothing of it for longer.
   * @throws MappingFaultError if the version has been cut, or an IOError with `ERR_FILE_CHANGED` if it has been
   * written to in place, even while the callback ran. Every call then fails until a load succeeds.
   */
  async use<Result>(callback: (value: Value) => Result | PromiseLike<Result>): Promise<Result> {
    checkFunction('callback', callback);
    const loaded = this.#served();
    loaded.version.checkUnspoilt();
    loaded.users++;
    try {
      const result = await callback(loaded.value);
      loaded.version.checkUnspoilt();
      return result;
    } finally {
      this.#leave(loaded);
    }
  }

  /**
   * Looks at the path now, after any load under way, and resolves to whether it has switched since the call. A
   * replacement that fails goes to `onError`. An abort ends only the wait: a load that has begun runs on.
   */
  async reload(options?: AbortOptions): Promise<boolean> {
    refuseUnknownOptions(options, ['signal']);
    const { signal } = inBackground(options);
    const before = this.#served();
    await untilAborted(this.#lookInTurn(), signal);
    return this.#current !== before;
  }

  /** Whether `close()` has not been called yet. */
  isOpen(): boolean {
    return this.#closing === undefined;
  }

  /**
   * Refuses new calls, and waits for the callbacks and the load under way, and for every `release`. So none of those
   * may wait for it. Closing twice is fine.
   */
  close(): Promise<void> {
    clearTimeout(this.#timer);
    return (this.#closing ??= this.#looks.then(async () => {
      if (this.#current !== undefined) this.#leave(this.#current);
      if (this.#unreleased > 0) await new Promise<void>((resolve) => (this.#onAllReleased = resolve));
    }));
  }

  /** Starts {@link close}, and does not wait for it. */
  [Symbol.dispose](): void {
    void this.close();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #served(): Loaded<Value> {
    if (this.isOpen() && this.#current !== undefined) return this.#current;
    throw new ClosedBufferError(`The LiveFile of '${String(this.#path)}' is closed`);
  }

  /** The pause starts when a look has ended, so that looks do not pile up behind a slow load. */
  #lookEvery(interval: number): void {
    this.#timer = setTimeout(() => {
      void this.#lookInTurn().then(() => {
        if (this.isOpen()) this.#lookEvery(interval);
      });
    }, interval).unref();
  }

  #lookInTurn(): Promise<unknown> {
    return (this.#looks = this.#looks.then(() => this.#look()));
  }

  async #look(): Promise<void> {
    const version = await this.#openIfNew();
    if (version === undefined) return;
    try {
      const value = await this.#switchTo(version);
      if (this.isOpen()) void this.#notify(this.#options.onReload, value);
    } catch (error) {
      this.#refused = stampOf(version.opened);
      this.#report(error);
    }
  }

  async #openIfNew(): Promise<Version | undefined> {
    const lastObstacle = this.#obstacle;
    this.#obstacle = undefined;
    let stamp = '';
    try {
      const status = await statusOf(this.#path);
      stamp = stampOf(status);
      if (!this.isOpen() || stamp === this.#refused) return undefined;
      this.#refused = undefined;
      return this.#served().version.isUpToDate(status) ? undefined : await this.#openVersion();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      this.#obstacle = `${String(code)} ${stamp}`;
      // A file that was removed is still whole, and its successor may be on the way.
      const isRemoved = code === 'ENOENT' || code === 'ENOTDIR';
      if (!isRemoved && this.#obstacle !== lastObstacle) this.#report(fromNodeError(error));
      return undefined;
    }
  }

  #openVersion(): Promise<Version> {
    const { mode, size, order, advice, sparse } = this.#options;
    return Version.open(this.#path, { mode, size, order, advice, sparse });
  }

  /** Loads a version and serves it. If that fails, or `close()` comes first, the version is closed. */
  async #switchTo(version: Version): Promise<Value> {
    let loaded: Loaded<Value> | undefined;
    try {
      loaded = { version, value: await this.#load.call(undefined, version.file), users: 1 };
      this.#unreleased++;
      // What `load` has checked must be what is served.
      version.checkUnspoilt();
    } catch (error) {
      if (loaded === undefined) version.file.close();
      else this.#leave(loaded);
      throw error;
    }
    const unused = this.isOpen() ? this.#current : loaded;
    if (this.isOpen()) this.#current = loaded;
    if (unused !== undefined) this.#leave(unused);
    return loaded.value;
  }

  #leave(loaded: Loaded<Value>): void {
    if (--loaded.users > 0) return;
    loaded.version.file.close();
    void this.#notify(this.#options.release, loaded.value).then(() => {
      if (--this.#unreleased === 0) this.#onAllReleased?.();
    });
  }

  async #notify(callback: ((value: Value) => unknown) | undefined, value: Value): Promise<void> {
    try {
      await callback?.(value);
    } catch (error) {
      this.#report(error);
    }
  }

  /** No caller is there to be thrown at, so what `onError` itself throws is a warning. */
  #report(error: unknown): void {
    const warn = (reason: unknown): void => {
      const text = types.isNativeError(reason) ? reason.message : show(reason);
      process.emitWarning(`While following '${String(this.#path)}': ${text}`, {
        code: 'NIO_RELOAD_FAILED',
      });
    };
    const { onError = warn } = this.#options;
    new Promise((resolve) => {
      resolve(onError(error as Error));
    }).catch(warn);
  }
}

function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') throw illegalArgument(name, 'a function', value);
}
