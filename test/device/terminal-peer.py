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


def take(count, slowly):
    pace = random.Random(1)
    data = bytearray()
    while len(data) < count:
        data += os.read(master, min(count - len(data), pace.randint(1, 4096) if slowly else 65536))
        if slowly:
            time.sleep(0.001)
    return bytes(data)


def answer(command, argument=None):
    if command == 'read':
        return take(argument, False).hex()
    if command == 'hash slowly':
        return hashlib.sha256(take(argument, True)).hexdigest()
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


print(json.dumps(os.ttyname(slave)), flush=True)
for line in sys.stdin:
    print(json.dumps(answer(*json.loads(line))), flush=True)
