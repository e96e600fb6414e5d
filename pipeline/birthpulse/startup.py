"""Settings that suit a short process of our own, and that a library must not impose."""

import atexit
import gc
import os
import sys


def start_quickly() -> None:
    gc.set_threshold(200_000)  # imports make many objects, and no garbage
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are too small to share out
    sys.modules.setdefault("hypothesis", None)  # type: ignore[arg-type]  # pandera loads it if it can, for nothing
