import type { NativeFormat } from '../addon/search-calls.js';
import type { Answers, Sample } from './answers.js';

/** A key that has been checked, and that no caller can change any more. */
export type KeptKey = Uint8Array | number | bigint;

/**
 * All that differs between records and lines. Either is called an item. Its position is its number for a record,
 * and for a line the offset of its first byte from that of the first line.
 */
export interface Items<Item> {
  readonly format: NativeFormat;
  /** The bytes from one position to the next. */
  readonly unit: number;
  /** How many bytes before an item show that it starts there: the LF before a line. */
  readonly lead: number;
  /** The size of a record, or a guess at that of a line. */
  readonly usualSize: number;
  /** How many of an item's first bytes are sure to hold its key. */
  readonly keyReach: number;
  /** Where the first item lies in the source, and the bytes of all. */
  readonly offset: number;
  readonly size: number;

  /** Checks a caller's key, who may then reuse it at once. */
  keep(key: unknown): KeptKey;
  /** The bytes that the addon takes for a key, valid until the next call. */
  bytesOf(key: KeptKey): Uint8Array;
  /** What callers get for one of the answers. An item that is asked for `alone` is likely to be kept for long. */
  itemOf(answers: Answers, at: number, alone: boolean): Item;
  /** An item and its key, for a message. */
  describe(position: number, sample: Sample | undefined): string;
  /** Says which option or cause would explain `samples`, which are not all in order. */
  cureFor(samples: readonly Sample[]): string;
}
