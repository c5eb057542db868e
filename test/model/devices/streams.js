// Read and write streams. A stream counts as one long call, which ends with its `close` event.
import { pickSize } from './buffers.js';
import { Call, pickLimits } from './call.js';
import { when } from './commands.js';
import { canRead } from './reading.js';
import { canWrite, OutputCall } from './writing.js';

/** What both kinds of stream share. */
const streaming = (Base) =>
  class extends Base {
    isStream = true;

    get isLive() {
      return !this.stream.destroyed;
    }

    /** Resolves at `close`, or rejects then with the stream's error. */
    watch(stream) {
      let failure;
      this.stream = stream.on('error', (error) => (failure = error));
      if (this.args.autoClose) this.world.closingStreams.push(stream);
      return new Promise((resolve, reject) =>
        stream.on('close', () => (failure ? reject(failure) : resolve())),
      );
    }

    get streamOptions() {
      const { autoClose, highWaterMark, objectMode } = this.args;
      return { ...this.options, autoClose, highWaterMark, objectMode };
    }

    destroy(withError) {
      this.isDestroyedByUser = true;
      this.stream.destroy(withError ? Object.assign(new Error(), { name: 'UserError' }) : undefined);
    }

    /** `count` is what the stream says that it has moved. */
    judgeStreamEnding(count) {
      this.judgeEnding(this.failure === 'UserError');
      this.expect(this.failure !== 'ClosedChannelError', 'Closing the channel has made a stream fail');
      if (!this.error || this.isDestroyedByUser || this.isAborted) return;
      this.expect(this.error.bytesTransferred === count, "A stream's error has the wrong count", { count });
    }
  };

/** Its `consumer` listens for 'data', is an 'iterator', or only calls 'read' now and then. */
class ReadStream extends streaming(Call) {
  readsAhead = true;
  chunks = [];
  consumed = 0;

  constructor(world, args) {
    super(world, 'readStream', 'async', args, world.reads);
    if (world.isTerminal) this.hangUpErrors = ['EIO'];
    if (args.objectMode) world.hasOtherFrameEnds = true;
  }

  async invoke(channel) {
    const stream = channel.createReadStream(this.streamOptions);
    const closed = this.watch(stream);
    stream.on('end', () => (this.end = this.world.isClosing ? 'channel closed' : 'end of input'));
    if (this.args.consumer === 'data') stream.on('data', (chunk) => this.#receive(chunk));
    if (this.args.consumer === 'iterator') this.iterator = stream[Symbol.asyncIterator]();
    if (this.args.consumer === 'iterator') this.consume();
    await closed.finally(() => this.nextChunk);
  }

  /** Asks for more input. Only a consumer that calls `read` has a use for `size`. */
  consume(size) {
    if (!this.isLive) return;
    if (this.args.consumer === 'data') this.stream.resume();
    else if (this.args.consumer === 'read') this.#receive(this.stream.read(size));
    else this.nextChunk ??= this.#iterate();
  }

  canBeServed() {
    const { input, isHungUp } = this.world;
    return this.isFirst && (input.due > 0 || isHungUp);
  }

  isDue() {
    return !this.isLive || (this.world.isEager && super.isDue());
  }

  progress() {
    for (const chunk of this.chunks.splice(0)) this.world.input.leave(chunk);
  }

  judge() {
    const { world, consumed, end } = this;
    const { bytesRead } = this.stream;
    this.progress();
    this.judgeStreamEnding(bytesRead);
    if (end === 'end of input') {
      this.expect(this.sawHangUp && !world.isTerminal, 'A stream has reported an end that never came');
      world.input.expectOutUpTo(this.hangUpAt, 'A stream has ended before the last byte');
    }
    const isAbandoned = this.args.consumer === 'read' && this.endedWhileClosing && !end && !this.error;
    if (this.isDestroyedByUser || this.isAborted || isAbandoned) {
      world.noteKeptUpTo(world.input.earliest + bytesRead - consumed);
      return bytesRead > consumed ? 'destroyed with input' : 'destroyed';
    }
    this.expect(end || this.error, 'A read stream has closed without an end or an error');
    this.expect(consumed === bytesRead, 'A stream has not delivered all that it read', {
      consumed,
      bytesRead,
    });
    return end;
  }

  #receive(chunk) {
    if (!chunk) return;
    this.chunks.push(chunk);
    this.consumed += chunk.length;
    this.world.wake();
  }

  async #iterate() {
    // The stream's error is seen by its listener.
    const { value } = await this.iterator.next().catch(() => ({}));
    this.nextChunk = undefined;
    this.#receive(value);
  }
}

class WriteStream extends streaming(OutputCall) {
  chunks = [];
  confirmed = 0;

  constructor(world, args) {
    super(world, 'writeStream', 'async', args);
  }

  invoke(channel) {
    this.world.isOutputEmpty = false;
    return this.watch(channel.createWriteStream(this.streamOptions));
  }

  write(size) {
    const chunk = this.world.noise.next(size);
    this.chunks.push(chunk);
    return this.stream.write(chunk, (error) => {
      if (!error) this.confirmed += size;
      this.world.wake();
    });
  }

  isDue() {
    const { writableLength, writableEnded } = this.stream;
    const isWriting = writableLength > 0 && this.timesOutSoon;
    const hasWork = writableLength > 0 || writableEnded;
    return !this.isLive || this.world.isClosing || isWriting || (hasWork && this.canBeServed());
  }

  judge() {
    const { bytesWritten, writableFinished } = this.stream;
    const bytes = Buffer.concat(this.chunks);
    const least = writableFinished ? bytes.length : this.confirmed;
    this.judgeStreamEnding(bytesWritten);
    this.expect(bytesWritten >= least && bytesWritten <= bytes.length, 'bytesWritten is wrong', {
      bytesWritten,
    });
    this.enter(bytes, bytesWritten);
    if (writableFinished) return 'finished';
    const hasReason = this.error || this.isDestroyedByUser || this.endedWhileClosing;
    this.expect(hasReason, 'A write stream has closed for no reason');
    return bytesWritten < bytes.length ? 'destroyed with output' : 'destroyed';
  }
}

const creation = (Kind, fits, pick) =>
  when((world) => world.isOpen && fits(world), {
    weight: 1.5,
    pick: (random) => ({ ...pick(random), autoClose: random.chance(0.25), ...pickLimits(random) }),
    run: (world, args) => new Kind(world, args).start(),
  });

/** A command for the live stream among `world[queue]`, if that `fits`. */
function onStream(queue, { weight, fits = () => true, pick = () => ({}), run }) {
  const find = (world) => world[queue].find((call) => call.isLive && fits(call));
  return {
    weight,
    essential: true,
    pick: (random, world) => find(world) && pick(random),
    run: (world, args) => (find(world) ? run(find(world), args) : 'skipped'),
  };
}

const destruction = {
  weight: 3,
  pick: (random) => ({ withError: random.chance(0.3) }),
  run: (call, { withError }) => call.destroy(withError),
};
const isUnended = ({ stream }) => !stream.writableEnded;

export default {
  createReadStream: creation(ReadStream, canRead, (random) => ({
    consumer: random.oneOf(['data', 'iterator', 'read']),
    ...random.oneOf([{}, {}, { highWaterMark: 700 }, { highWaterMark: 4096 }, { objectMode: true }]),
  })),
  consume: onStream('reads', {
    weight: 8,
    pick: (random) => ({ size: random.chance(0.5) ? random.integer(1, 200) : undefined }),
    run: (call, { size }) => call.consume(size),
  }),
  pauseReadStream: onStream('reads', {
    weight: 5,
    fits: ({ stream }) => stream.readableFlowing,
    run: ({ stream }) => void stream.pause(),
  }),
  destroyReadStream: onStream('reads', destruction),
  createWriteStream: creation(WriteStream, canWrite, (random) => ({
    highWaterMark: random.oneOf([undefined, 16]),
  })),
  writeToStream: onStream('writes', {
    weight: 16,
    fits: isUnended,
    pick: (random) => ({ size: pickSize(random) }),
    run: (call, { size }) => (call.write(size) ? 'ok' : 'pushed back'),
  }),
  endWriteStream: onStream('writes', { weight: 3, fits: isUnended, run: ({ stream }) => void stream.end() }),
  destroyWriteStream: onStream('writes', { ...destruction, weight: 2 }),
};
