// The demonstration's client: it keeps asking for random keys, and checks every answer.
import { keyOf, valueOf } from './build.js';

const CONNECTIONS = 8;

export class Load {
  /** The number of right answers from each version. */
  readonly answers = new Map<number, number>();
  failures = 0;
  #running = true;
  readonly #clients: Promise<void>[];

  constructor(origin: string, records: number) {
    this.#clients = Array.from({ length: CONNECTIONS }, async () => {
      while (this.#running) await this.#ask(origin, keyOf(Math.floor(Math.random() * records)));
    });
  }

  async stop(): Promise<void> {
    this.#running = false;
    await Promise.all(this.#clients);
  }

  async #ask(origin: string, key: number): Promise<void> {
    try {
      const response = await fetch(`${origin}/lookup?key=${key}&key=${key + 2}`);
      const found = (await response.json()) as Record<number, string | null>;
      const version = Number(found[key]) - valueOf(key, 0);
      if (!(version >= 1 && version < 100) || found[key + 2] !== null)
        throw new Error(`Wrong answer: ${JSON.stringify(found)}`);
      this.answers.set(version, (this.answers.get(version) ?? 0) + 1);
    } catch (error) {
      if (this.failures++ === 0) console.error(error);
    }
  }
}
