import { setTimeout } from 'node:timers/promises';
import { MappedFile } from 'nio-native';

const CHECK_MILLISECONDS = 200;

/** The index of the file at a path. It follows that file as it is replaced. */
export class LiveIndex<Index> {
  readonly #path: string;
  readonly #load: (file: MappedFile) => Promise<Index>;
  #served: { file: MappedFile; index: Index } | undefined;
  /** The file that was opened last, if `load` refused it. It is not tried again until it changes. */
  #refused: MappedFile | undefined;
  /** Why nothing is being served. */
  #outage = 'The index is not loaded yet';

  /** @param load Checks a file and makes its index, or throws. */
  constructor(path: string, load: (file: MappedFile) => Promise<Index>) {
    this.#path = path;
    this.#load = load;
  }

  /** The index to use now. Do not keep it across an `await`, since a reload closes its file. */
  current(): Index {
    if (this.#served === undefined) throw new Error(this.#outage);
    return this.#served.index;
  }

  /** Loads the file, or throws. From then on the file is reloaded whenever it changes. */
  async start(): Promise<void> {
    await this.#reload();
    void this.#watch();
  }

  async #reload(): Promise<void> {
    const file = await MappedFile.open(this.#path, { advice: 'random' });
    this.#refused?.close();
    this.#refused = file;
    if (file.size() === 0) throw new Error(`${this.#path} is empty`);
    const index = await this.#load(file);
    // Lookups that are under way still get their answers from the old file.
    this.#served?.file.close();
    this.#served = { file, index };
    this.#refused = undefined;
  }

  async #watch(): Promise<never> {
    let lastFailure = '';
    while (true) {
      await setTimeout(CHECK_MILLISECONDS, undefined, { ref: false });
      try {
        await this.#follow();
        lastFailure = '';
      } catch (error) {
        if (String(error) !== lastFailure) console.error(`Not reloaded: ${(error as Error).message}`);
        lastFailure = String(error);
      }
    }
  }

  async #follow(): Promise<void> {
    const change = await (this.#refused ?? this.#served?.file)?.change();
    if (change === undefined || change === 'removed') return;
    const wasWrittenTo = change !== 'replaced' && this.#refused === undefined;
    try {
      await this.#reload();
      console.error(`Process ${process.pid} has reloaded ${this.#path}`);
    } catch (error) {
      // A bad replacement leaves the old file to serve from. One that was spoiled in place would give wrong answers.
      if (wasWrittenTo) this.#stopServing(change, error as Error);
      throw error;
    }
  }

  #stopServing(change: string, reason: Error): void {
    const what =
      change === 'truncated' ? `truncated to ${this.#refused?.size() ?? 'fewer'} bytes` : 'written to';
    this.#outage = `The file was ${what} while it was served: ${reason.message}`;
    this.#served?.file.close();
    this.#served = undefined;
  }
}
