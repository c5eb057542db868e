// The model of a MappedFile, of a window, or of a slice of either.

/** What a MappedFile or a window shares with its slices, views and indexes. */
export class Owner {
  /** Whether a call has reached for bytes that the file had lost. Only then may a call on other bytes fail. */
  mayHaveFaulted = false;
  /** Whether a call in flight has met the file's own `truncate`, in a part of which there was a view. */
  mayHaveSpoiltViews = false;
  /** The lowest file position at which either has happened. */
  lostFrom = Infinity;
  /** The file position at which the furthest view ends. */
  viewedEnd = 0;
  /** The least size that `truncate` has been given. A view that reaches further may stay faulted. */
  truncatedTo = Infinity;
  /** The calls of `grow` and of `truncate` that are in flight. */
  resizes = 0;
  truncations = 0;
  /** How many calls of `truncate` have ended. */
  pastTruncations = 0;
  /** Whether `lockPages` has been called since all pages were last unlocked. */
  mayHoldLocks = false;
  /** Whether the manual allows its locked pages to have left memory. */
  mayHaveLostLocks = false;
  /** Whether one of its calls has ended in this step. */
  wasCalled = false;
  /** The file ranges `{ start, end, isDone }` of the calls of `lockPages` that nothing has undone. */
  locks = new Set();
  slices = [];
  isClosed = false;

  constructor(inode, mode) {
    this.inode = inode;
    this.mode = mode;
  }

  /** An index trusts the locks, so a call of this step may have touched a locked page that has left memory. */
  get mayHaveMetLostLock() {
    if (!this.mayHaveLostLocks) return false;
    return this.wasCalled || [...this.inode.calls].some(({ owner }) => owner === this);
  }

  forgetLocks() {
    this.locks.clear();
    this.mayHoldLocks = this.mayHaveLostLocks = false;
  }
}

export class Region {
  /** 'open', 'closed', or 'either' for a slice while the call that ends it is in flight or has failed. */
  state = 'open';
  /** Whether an access to this very object has thrown MappingFaultError, after which every access must. */
  hasFaulted = false;

  /** `kind` is 'file', 'window' or 'slice', and `start` is the file position of its byte 0. */
  constructor(kind, real, owner, start, size) {
    Object.assign(this, { kind, real, owner, start, size, inode: owner.inode });
  }

  get isHealthy() {
    return this.state === 'open' && !this.owner.mayHaveFaulted;
  }

  /** While a MappedFile is being resized, the model cannot know how far that has come. */
  get sizeNow() {
    return this.owner.resizes > 0 && this.kind === 'file' ? this.real.size() : this.size;
  }

  /** The model of a buffer that is derived from this one, and so ends with the owner's slices. */
  derive(real, position, length) {
    const slice = new Region('slice', real, this.owner, this.start + position, length);
    if (this.owner.truncations > 0 || this.state === 'either') slice.state = 'either';
    this.owner.slices.push(slice);
    return slice;
  }

  /** Closes it, in the product and in the model. */
  end() {
    this.real.close();
    this.state = 'closed';
    if (this.kind === 'slice') return;
    this.owner.isClosed = true;
    endSlices(this.owner.slices);
    this.owner.forgetLocks();
  }

  check() {
    if (this.kind !== 'file') return;
    if (this.real.isOpen() !== (this.state === 'open')) throw new Error('isOpen() is wrong');
    if (this.state === 'open' && this.real.size() !== this.sizeNow)
      throw new Error(`size() is wrong\n${this.real.size()}, and not ${this.size}`);
  }
}

export function endSlices(slices, state = 'closed') {
  for (const slice of slices) if (slice.state !== 'closed') slice.state = state;
}
