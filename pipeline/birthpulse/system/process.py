"""Settings that suit a short process of our own, and that a library must not impose."""

import atexit
import codecs
import gc
import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_LOOKALIKES = str.maketrans("−–─’“”…", '---\'"".')


def own_the_process() -> None:
    gc.set_threshold(500_000)  # imports make many objects, and no garbage
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are too small to share out
    for name in [name for name in os.environ if name.startswith("PANDERA_")]:  # set for some other program
        del os.environ[name]
    sys.modules.setdefault("hypothesis", None)  # type: ignore[arg-type]  # pandera loads it if it can, for nothing
    codecs.register_error("lookalike", _lookalike)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="lookalike")


def _lookalike(error: UnicodeError) -> tuple[bytes, int]:
    """For what a Windows code page lacks. A minus sign above all must not turn into a question mark."""
    assert isinstance(error, UnicodeEncodeError)
    return error.object[error.start : error.end].translate(_LOOKALIKES).encode("ascii", "backslashreplace"), error.end


@contextmanager
def quiet_interrupt() -> Iterator[None]:
    """Ctrl+C ends the command with one line, whatever error a library has turned it into on the way."""
    pressed = []

    def note(*_: object) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, note)
    try:
        yield
    except BaseException:
        if not pressed:
            raise
        print("\nStopped. Earlier runs are whole.", file=sys.stderr)
        sys.exit(130)
