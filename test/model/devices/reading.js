// Every kind of read.
import { CallBuffer, DELIMITERS, FLOOD, pickBuffer } from './buffers.js';
import { Call } from './call.js';
import { callCommand, hasMethod, withSyncTwin } from './commands.js';

class InputCall extends Call {
  constructor(world, name, form, args) {
    super(world, name, form, args, world.reads);
    if (world.isTerminal) this.hangUpErrors = ['EIO'];
    this.sentBefore = world.input.length;
  }

  canBeServed() {
    return this.isFirst && (this.hasEnough() || this.world.isHungUp);
  }

  noteIfServed() {
    if (this.isFirst && this.hasEnough()) this.servedSince = this.world.disturbances;
  }

  progress() {
    // A terminal passes input on a moment later, which a thread that is blocked in its read does not wait for.
    const isPrompt = !this.world.isTerminal || this.world.strategy === 'poll';
    if (isPrompt && performance.now() < this.startedAt + this.timeout) this.noteIfServed();
  }

  expectNoInputMissed(cameShort = ['TimeoutError', 'EIO'].includes(this.failure)) {
    this.expect(!(cameShort && this.wasServed), 'A read has missed input that was waiting');
  }

  /** `kept` is the number of bytes that the channel may still hold. */
  judgeEndOfInput(kept = 0) {
    this.expect(this.sawHangUp && !this.world.isTerminal, 'A read has reported an end that never came');
    this.world.input.expectOutUpTo(this.hangUpAt - kept, 'A read has reported the end before the last byte');
    return 'end of input';
  }
}

class Read extends InputCall {
  destination = new CallBuffer(this.world.nio, this.args);

  invoke(channel, options) {
    return channel[this.name](this.destination.argument, options);
  }

  hasEnough() {
    return this.world.input.due >= Math.min(this.args.size, 1);
  }

  /** Enters what the call has brought in the ledger, and gives the count. */
  collect() {
    const count = this.error ? (this.error.bytesTransferred ?? 0) : Math.max(this.value, 0);
    this.world.input.leave(this.destination.received(count));
    this.destination.reuse();
    return count;
  }

  judge() {
    this.judgeEnding();
    const count = this.collect();
    this.expectNoInputMissed();
    if (this.value === -1) return this.judgeEndOfInput();
    if (this.error || count > 0 || this.args.size === 0) return 'bytes';
    this.expect(this.form === 'try', 'A read has given no byte');
    this.expectNoInputMissed(true);
    return 'nothing';
  }
}

class ReadFully extends Read {
  hasEnough() {
    return this.world.input.due >= this.args.size;
  }

  judge() {
    this.judgeEnding(this.failure === 'EOFError');
    const count = this.collect();
    this.expectNoInputMissed();
    if (this.failure === 'EOFError') this.judgeEndOfInput();
    this.expect(this.error || count === this.args.size, 'readFully has left its buffer short');
    if (this.error && count > 0) this.world.context.count('(failed midway)', 'read');
    return 'bytes';
  }
}

class ReadFrame extends Read {
  invoke(channel, options) {
    this.world.mayRecord = true;
    const method = this.form === 'sync' ? 'readSync' : 'read';
    return channel[method](this.destination.argument, { ...options, gap: this.args.gap });
  }

  /** A timeout may come in the middle of a frame, so waiting input does not promise success. */
  noteIfServed() {}

  judge() {
    const outcome = super.judge();
    if (outcome !== 'bytes' || this.error) return outcome;
    if (this.value === this.args.size) return 'full buffer';
    const { input, sendings, hasOtherFrameEnds } = this.world;
    if (input.isCertain && !hasOtherFrameEnds) {
      const [last, next] = [input.latest - 1, input.latest].map((at) => sendings.find(({ end }) => end > at));
      const longestSilence = Math.min(next?.to ?? Infinity, this.endedAt) - last.from;
      this.expect(longestSilence >= this.args.gap, 'A gap was cut short', { longestSilence });
    }
    return 'frame';
  }
}

class ReadUntil extends InputCall {
  readsAhead = true;
  maxLength = this.args.maxLength ?? 1 << 20;

  invoke(channel, options) {
    return channel[this.name](this.args.delimiter, { ...options, maxLength: this.args.maxLength });
  }

  hasEnough() {
    const { input } = this.world;
    const bytes = input.bytesFrom(input.latest).subarray(0, input.due);
    return bytes.length >= this.maxLength || bytes.includes(this.args.delimiter);
  }

  judge() {
    const { failure, value, world, maxLength } = this;
    const { input } = world;
    const { delimiter } = this.args;
    this.judgeEnding(failure === 'EOFError' || failure === 'ERR_FRAME_TOO_LONG');
    this.expectNoInputMissed();
    if (value) {
      input.leave(value);
      const isOneLine =
        value.length >= delimiter.length && value.indexOf(delimiter) === value.length - delimiter.length;
      this.expect(isOneLine && value.length <= maxLength, 'readUntil has not stopped at its limit');
      return 'line';
    }
    const lacksDelimiterWithin = (length) =>
      !input.isCertain || !input.bytesFrom(input.latest).subarray(0, length).includes(delimiter);
    if (failure === 'ERR_FRAME_TOO_LONG') {
      const isTooLong = input.length - input.earliest >= maxLength && lacksDelimiterWithin(maxLength);
      this.expect(isTooLong, 'readUntil has refused a line that was not too long');
      if (input.isCertain) world.noteKeptUpTo(input.latest + maxLength);
    } else if (failure === 'EOFError') {
      this.judgeEndOfInput(Infinity);
      const isCutOff = lacksDelimiterWithin(Math.max(this.hangUpAt - input.latest, 0));
      this.expect(isCutOff, 'readUntil has reported the end before the last line');
      world.noteKeptUpTo(this.hangUpAt);
    } else if (failure === 'TimeoutError' && !this.ahead && !this.sawHangUp && !world.isStarved) {
      world.noteKeptUpTo(this.sentBefore);
    }
  }
}

/** Beside a read stream, nothing says which of the two gets a byte. */
export const canRead = (world) => world.hasInput && !world.reads.some((call) => call.isLive);

// A longer queue would only wait.
const fits = (world) => canRead(world) && world.reads.length < 4;
/** Often with room for all that is waiting, so that the next read has to wait. */
function pickDestination(random, { input }) {
  const destination = pickBuffer(random);
  if (input.due > 0 && random.chance(0.4))
    destination.size = Math.min(input.due + random.integer(0, 1), FLOOD);
  return destination;
}

const shared = { fits, pick: pickDestination, peerAction: 'peerSends' };

export default {
  ...withSyncTwin('read', { ...shared, Kind: Read, weight: 8, essential: true }),
  ...callCommand('tryRead', 'try', { ...shared, Kind: Read, weight: 4 }),
  ...withSyncTwin('readFully', { ...shared, Kind: ReadFully, weight: 5 }),
  ...withSyncTwin('readWithGap', {
    ...shared,
    Kind: ReadFrame,
    weight: 4,
    // The option came with readUntil.
    needs: hasMethod('readUntil'),
    pick: (random, world) => ({
      ...pickDestination(random, world),
      gap: random.oneOf([0.05, 0.3, 0.3, 1.75]),
    }),
  }),
  ...withSyncTwin('readUntil', {
    ...shared,
    Kind: ReadUntil,
    weight: 7,
    needs: hasMethod('readUntil'),
    pick: (random) => ({
      delimiter: random.oneOf(DELIMITERS),
      maxLength: random.chance(0.25) ? random.integer(7, 80) : undefined,
    }),
  }),
};
