// Every kind of write, and `drain`.
import { CallBuffer, pickBuffer } from './buffers.js';
import { Call } from './call.js';
import { callCommand, withSyncTwin } from './commands.js';

/** An empty FIFO or terminal takes this many bytes at once. */
export const SURE_ROOM = 1024;

export class OutputCall extends Call {
  constructor(world, name, form, args) {
    super(world, name, form, args, world.writes);
    this.hangUpErrors = [world.isTerminal ? 'EIO' : 'EPIPE'];
  }

  canBeServed() {
    const { isEager, isHungUp, mayMissRoom } = this.world;
    return this.isFirst && (isHungUp || (isEager && !mayMissRoom));
  }

  /** Enters the first `count` of `bytes` in the ledger. A thread that seemed stuck may yet send more of them. */
  enter(bytes, count) {
    const { output, isStarved } = this.world;
    const isInexact = isStarved && count < bytes.length;
    output.enter(isInexact ? bytes : bytes.subarray(0, count));
    if (isInexact) output.mayLoseUpTo(output.length);
  }
}

class Write extends OutputCall {
  isWrite = true;
  bytes = this.world.noise.next(this.args.size);
  source = new CallBuffer(this.world.nio, this.args, this.bytes);
  hasRoom = this.world.isOutputEmpty && this.args.size <= SURE_ROOM;
  wasHungUp = this.world.isHungUp;

  invoke(channel, options) {
    this.world.isOutputEmpty = false;
    return channel[this.name](this.source.argument, options);
  }

  canBeServed() {
    return super.canBeServed() || (this.isFirst && this.hasRoom);
  }

  judge() {
    const { world, error, bytes } = this;
    const count = error ? (error.bytesTransferred ?? 0) : this.value;
    this.judgeEnding();
    this.source.expectMoved(count);
    this.enter(bytes, count);
    if (!world.isStarved) this.source.reuse();
    if (this.wasHungUp && this.wasServed) this.expect(count === 0, 'A write has succeeded after a hang-up');
    if (error && count > 0) world.context.count('(failed midway)', 'write');
    if (error || count === bytes.length) return 'all';
    this.expect(this.form === 'try', 'A write has ended before its last byte');
    // A thread may be interrupted before it has begun.
    if (world.strategy === 'poll') this.expect(!this.wasServed, 'tryWrite has not used the room there was');
    return count > 0 ? 'some' : 'nothing';
  }
}

class Drain extends OutputCall {
  invoke(channel, options) {
    return channel[this.name](options);
  }

  canBeServed() {
    return super.canBeServed() || (this.isFirst && (this.world.isTerminal || this.world.isOutputEmpty));
  }

  judge() {
    const { isTerminal, output, taken } = this.world;
    this.judgeEnding();
    if (this.error || isTerminal) return;
    const uncompared = taken.reduce((sum, { length }) => sum + length, 0);
    output.expectOutUpTo(output.length - uncompared, 'drain has ended before the reader had everything');
  }
}

/** Beside a write stream, nothing says whose bytes go first. */
export const canWrite = (world) => world.hasOutput && !world.writes.some((call) => call.isLive);

// A longer queue would only wait.
const fits = (world) => canWrite(world) && world.writes.length < 4;
const shared = { Kind: Write, fits, pick: pickBuffer, peerAction: 'peerTakes' };

export default {
  ...withSyncTwin('write', { ...shared, weight: 14, essential: true }),
  ...callCommand('tryWrite', 'try', { ...shared, weight: 4 }),
  ...withSyncTwin('drain', { ...shared, Kind: Drain, pick: undefined, weight: 2 }),
};
