"""The other end of a pseudo-terminal. Prints the terminal's path, then answers each line of its input."""
import hashlib
import json
import os
import pty
import random
import sys
import termios
import time

master, slave = pty.openpty()


def take(count):
    data = bytearray()
    while len(data) < count:
        data += os.read(master, count - len(data))
    return data


def hash_slowly():
    """Reads until the terminal's last user has closed it."""
    os.close(slave)
    pace, digest = random.Random(1), hashlib.sha256()
    try:
        while True:
            digest.update(os.read(master, pace.randint(1, 4096)))
            time.sleep(0.001)
    except OSError:
        return digest.hexdigest()


def answer(command, argument=None):
    if command == 'read':
        return take(argument).hex()
    if command == 'hash slowly':
        return hash_slowly()
    if command == 'write':
        return os.write(master, bytes.fromhex(argument))
    if command == 'settings':
        return repr(termios.tcgetattr(slave))
    if command == 'read without waiting':
        settings = termios.tcgetattr(slave)
        settings[3] &= ~(termios.ICANON | termios.ECHO)
        settings[6][termios.VMIN] = settings[6][termios.VTIME] = 0
        return termios.tcsetattr(slave, termios.TCSANOW, settings)
    if command == 'hang up':
        return os.close(master)
    raise ValueError(command)


# Buffered whatever PYTHONUNBUFFERED says, since an unbuffered stream drops the rest of a short write.
out = open(sys.stdout.fileno(), 'w', closefd=False)
print(json.dumps(os.ttyname(slave)), file=out, flush=True)
for line in sys.stdin:
    print(json.dumps(answer(*json.loads(line))), file=out, flush=True)
