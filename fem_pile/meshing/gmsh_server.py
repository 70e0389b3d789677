"""The program in which Gmsh runs. `session.py` starts it and sends it one call after another.

It is run by its path and imports nothing of fem_pile, so that it starts quickly. A request is a
pickled ``(path, args, kwargs)``, and an answer is ``(failed, value)``.
"""

import os
import pickle
import signal
import sys
import threading
from functools import reduce
from queue import SimpleQueue
from typing import Any, BinaryIO

# These are for the caller to act on. They are blocked, because Gmsh resets those that are ignored.
_CALLERS_SIGNALS = ("SIGHUP", "SIGINT", "SIGQUIT", "SIGPIPE", "SIGTERM", "SIGUSR1", "SIGUSR2")


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Take the pipes off the standard streams, which libraries inspect and write to."""
    incoming = os.fdopen(os.dup(0), "rb")
    outgoing = os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1):
        os.dup2(nothing, stream)
    return incoming, outgoing


def _listen(pipe: BinaryIO, requests: SimpleQueue[Any]) -> None:
    """Queue the requests until the pipe closes, and then end this process, even during a call.

    The pipe closes whenever the caller ends, so Gmsh never outlives it.
    """
    try:
        while True:
            requests.put(pickle.load(pipe))
    finally:
        os._exit(0)


def _answer(path: tuple[str, ...], args: Any, kwargs: Any) -> bytes:
    """Make one call, and pickle its result or its error."""
    try:
        import gmsh

        function: Any = reduce(getattr, path, gmsh)
        return pickle.dumps((False, function(*args, **kwargs)))
    except Exception as error:
        return pickle.dumps((True, error))


def serve() -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.Signals[s] for s in _CALLERS_SIGNALS])
    incoming, outgoing = _private_pipes()
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    _answer(("isInitialized",), (), {})  # loads Gmsh; a failure recurs at the first request
    while True:
        outgoing.write(_answer(*requests.get()))
        outgoing.flush()


if __name__ == "__main__":
    try:
        serve()
    finally:
        os._exit(1)  # in silence: the caller reports it
