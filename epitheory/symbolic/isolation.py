"""Run algebra in a child process that is killed when its time is up.

sympy cannot be interrupted from another thread, and signals reach only the main thread and not on every
platform. One idle child is kept for the next call; it ends when its input closes, so it cannot outlive
this process.
"""

from __future__ import annotations

import atexit
import contextlib
import faulthandler
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from importlib import import_module
from typing import Any

from epitheory.errors import InputError, NumericalError

_STARTING = 60.0  # seconds allowed for the child's imports, which do not count against the limit
_GRACE = 2.0  # after this much longer a child ends itself, in case its parent was killed


class _Child:
    def __init__(self) -> None:
        self.parent = os.getpid()
        self.messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        paths = [os.path.dirname(os.path.dirname(os.path.dirname(__file__))), *filter(None, sys.path)]
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as child; child.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(paths), "PYTHONHASHSEED": "0"},
        )
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.messages.put(pickle.load(stream))
        self.messages.put(("gone", None))

    def receive(self, deadline: float) -> tuple[str, Any]:
        while (left := deadline - time.monotonic()) > 0:
            with contextlib.suppress(queue.Empty):  # short waits let Ctrl-C through on Windows
                return self.messages.get(timeout=min(left, 0.2))
        return "late", None

    def kill(self) -> None:
        assert self.process.stdin is not None
        self.process.kill()
        self.process.wait()
        with contextlib.suppress(OSError):
            self.process.stdin.close()


_idle: list[_Child] = []


def _take() -> _Child | None:
    with contextlib.suppress(IndexError):
        while True:
            child = _idle.pop()
            if child.parent == os.getpid() and child.process.poll() is None:  # not one inherited by a fork
                return child
    return None


@atexit.register
def _release() -> None:
    while child := _take():
        child.kill()


def run(module: str, function: str, arguments: tuple[Any, ...], seconds: float) -> tuple[Any, bool]:
    """Run a generator of ever better answers; return the last one in time, and whether it finished."""
    try:
        request = pickle.dumps((module, function, pickle.dumps(arguments), seconds))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(f"this input holds an object that is not a formula: {error}") from error
    child, answer, kind = _take() or _Child(), None, "started"
    try:
        assert child.process.stdin is not None
        with contextlib.suppress(OSError):  # a child that has died reports so below
            child.process.stdin.write(request)
            child.process.stdin.flush()
        kind, value = child.receive(time.monotonic() + _STARTING)
        if kind in ("gone", "late"):
            raise NumericalError(f"could not start {sys.executable} to do the algebra")
        deadline = time.monotonic() + seconds
        while kind in ("started", "answer"):
            answer = value
            kind, value = child.receive(deadline)
        if kind == "error":
            raise value
        if kind == "gone":
            raise NumericalError("the process doing the algebra died, perhaps for lack of memory")
        return pickle.loads(answer) if answer else None, kind == "done"
    finally:
        if kind in ("done", "error") and not _idle:
            _idle.append(child)
        else:
            child.kill()


def serve() -> None:
    """Answer the parent's requests until it closes the pipe."""
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    requests: queue.SimpleQueue[tuple[str, str, bytes, float]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def send(kind: str, value: Any = None) -> None:
        output.write(pickle.dumps((kind, value)))
        output.flush()

    threading.Thread(target=listen, daemon=True).start()
    sys.set_int_max_str_digits(0)
    while True:
        module, function, arguments, seconds = requests.get()
        work = getattr(import_module(module), function)
        faulthandler.dump_traceback_later(seconds + _GRACE, exit=True)  # works while Python itself is stuck
        send("started")
        try:
            for answer in work(*pickle.loads(arguments)):
                send("answer", pickle.dumps(answer))
            send("done")
        except (InputError, NumericalError) as error:
            send("error", error)
        except Exception as error:
            send("error", NumericalError(f"the algebra failed ({type(error).__name__}: {str(error)[:100]})"))
        faulthandler.cancel_dump_traceback_later()
