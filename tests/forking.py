"""Runs the command in a new process that is forked from one with the large libraries loaded, which saves a second."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

LIBRARIES = ["duckdb", "matplotlib.figure", "pandas", "pandera.pandas", "pyarrow.parquet", "scipy.special", "typer"]


def run_command(arguments):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LIBRARIES)
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder, "stdout"), Path(folder, "stderr")
        process = context.Process(target=_main, args=(arguments, streams))
        process.start()
        process.join()
        return subprocess.CompletedProcess(arguments, process.exitcode, *(path.read_text() for path in streams))


def _main(arguments, streams):
    for number, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    sys.argv = ["birthpulse", *arguments]
    from birthpulse.cli import main

    main()
