"""A serial cable that does harm."""

import os
import select
import threading
import tty
from contextlib import contextmanager, suppress


@contextmanager
def cable(port, to_board=bytes, to_host=bytes):
    """A new port, joined to `port`. Bytes pass through the function of their way."""
    board, (near, host) = os.open(port, os.O_RDWR | os.O_NOCTTY), os.openpty()
    tty.setraw(host)
    ways, done = {near: (board, to_board), board: (near, to_host)}, threading.Event()

    def carry():
        with suppress(OSError):
            while not done.is_set():
                for source in select.select(ways, [], [], 0.02)[0]:
                    sink, harm = ways[source]
                    os.write(sink, harm(os.read(source, 4096)))

    thread = threading.Thread(target=carry)
    thread.start()
    try:
        yield os.ttyname(host)
    finally:
        done.set()
        thread.join()
        for end in (board, near, host):
            os.close(end)


def every(period, harm):
    """Replaces one byte in each `period` by the bytes that `harm` makes of it."""
    passed = 0

    def carry(block):
        nonlocal passed
        numbered, passed = enumerate(block, passed + 1), passed + len(block)
        carry.harmed += sum(n % period == 0 for n in range(passed - len(block) + 1, passed + 1))
        return bytes(b for n, byte in numbered for b in ([byte] if n % period else harm(byte)))

    carry.harmed = 0
    return carry
