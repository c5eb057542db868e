import { IOError } from '../errors.js';

/** A strict decoder met input that the standard forbids. */
export class DecodingError extends IOError {
  override readonly code: string = 'ERR_DECODING';
  readonly #problem: string;

  constructor(
    problem: string,
    /** Where the fault lies in the encoded input, counted from 0. */
    readonly offset: number,
  ) {
    super(`${problem} at offset ${offset}`);
    this.#problem = problem;
  }

  /** A copy of this error whose offset is greater by `distance`. @internal */
  movedBy(distance: number): DecodingError {
    return new DecodingError(this.#problem, this.offset + distance);
  }
}
