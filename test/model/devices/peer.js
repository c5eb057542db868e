// The far end of a device. It uses only `fs` and never waits, so it stalls whenever no step makes it act.
import fs from 'node:fs';
import { promisify } from 'node:util';

const { O_NOCTTY, O_NONBLOCK, O_RDONLY, O_RDWR } = fs.constants;
const [TIOCSPTLCK, TIOCGPTN] = [0x40045431, 0x80045430];
const [readOnPool, writeOnPool] = [fs.read, fs.write].map((call) => promisify(call));
const room = Buffer.alloc(64 << 10);

/** A master gives EIO while nobody has its terminal open. */
function nothingMoved(error) {
  if (error.code !== 'EAGAIN' && error.code !== 'EIO') throw error;
  return 0;
}

function readWaiting(fd, most) {
  const pieces = [];
  try {
    for (
      let count;
      most > 0 && (count = fs.readSync(fd, room, 0, Math.min(most, room.length)));
      most -= count
    )
      pieces.push(Buffer.from(room.subarray(0, count)));
  } catch (error) {
    nothingMoved(error);
  }
  return Buffer.concat(pieces);
}

class Peer {
  fd;

  get isPresent() {
    return this.fd !== undefined;
  }

  /** Gives the part of `bytes` that the device had room for. */
  send(bytes) {
    try {
      return bytes.subarray(0, fs.writeSync(this.fd, bytes));
    } catch (error) {
      return bytes.subarray(0, nothingMoved(error));
    }
  }

  take(most) {
    return readWaiting(this.fd, most);
  }

  /** Like `send`, on another thread, so that it races with a call that blocks this one. */
  async sendOnPool(bytes) {
    const count = await writeOnPool(this.fd, bytes).then(({ bytesWritten }) => bytesWritten, nothingMoved);
    return bytes.subarray(0, count);
  }

  async takeOnPool(most) {
    const bytes = Buffer.allocUnsafe(most);
    const count = await readOnPool(this.fd, bytes, 0, most, null).then(
      ({ bytesRead }) => bytesRead,
      nothingMoved,
    );
    return bytes.subarray(0, count);
  }

  /** Takes the input that a closed channel has left in the device. */
  takeUnread() {
    const fd = fs.openSync(this.path, O_RDONLY | O_NONBLOCK | O_NOCTTY);
    const bytes = readWaiting(fd, Infinity);
    fs.closeSync(fd);
    return bytes;
  }

  leave() {
    if (this.isPresent) fs.closeSync(this.fd);
    this.fd = undefined;
  }
}

export class TerminalPeer extends Peer {
  kind = 'terminal';
  flags = 'r+';

  constructor({ DeviceChannel }) {
    super();
    this.fd = fs.openSync('/dev/ptmx', O_RDWR | O_NONBLOCK | O_NOCTTY);
    // Node has no ioctl of its own.
    const master = DeviceChannel.from(this.fd);
    const number = Buffer.alloc(4);
    master.ioctlSync(TIOCSPTLCK, number);
    master.ioctlSync(TIOCGPTN, number);
    master.closeSync();
    this.path = `/dev/pts/${number.readUInt32LE()}`;
  }
}

/** `kind` is 'fifo in' if the channel reads, and 'fifo out' if it writes. */
export class FifoPeer extends Peer {
  constructor(kind, path) {
    super();
    this.kind = kind;
    this.flags = kind === 'fifo in' ? 'r' : 'w';
    this.path = path;
    this.arrive();
  }

  arrive() {
    // A writer that may also read need not wait for the channel, and keeps the FIFO's bytes while that is closed.
    this.fd = fs.openSync(this.path, (this.flags === 'r' ? O_RDWR : O_RDONLY) | O_NONBLOCK);
  }
}
