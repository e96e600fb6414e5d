"""Whatever else the user has set up, a run gives the same answer and ends cleanly."""

import errno
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, wait

import pandas as pd
import pytest
from helpers import POST, RATES, ROOT, TEXTBOOK, command, herd, run, write_study

import birthpulse
from birthpulse.system.database import open_database
from birthpulse.system.workers import in_processes

pytestmark = pytest.mark.slow


def python(script, *arguments, **environment):
    call = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(call, capture_output=True, text=True, check=False, env=os.environ | environment)


@pytest.mark.parametrize(
    "switch", [{"PANDERA_VALIDATION_ENABLED": "False"}, {"PANDERA_VALIDATION_DEPTH": "SCHEMA_ONLY"}]
)
def test_panderas_switches_leave_the_checks_on(switch):
    done = python("import birthpulse; birthpulse.from_life_table([1, 0.5], [0, -2])", **switch)
    assert "is negative" in done.stderr


def test_a_notebooks_backend_does_not_stop_the_report(tmp_path):
    study = write_study(tmp_path, {"a.csv": "year,N\n2000,5\n2001,6\n"}, tables=[{"files": "a.csv"}])
    inherited = {"MPLBACKEND": "not_installed_here"}
    assert command("run", study, env=os.environ | inherited).returncode == 0
    script = "import sys, birthpulse; birthpulse.run(*sys.argv[1:]); import matplotlib; print(matplotlib.get_backend())"
    assert python(script, study, tmp_path / "own", MPLBACKEND="pdf").stdout.strip() == "pdf"


def test_output_redirected_under_a_windows_code_page_keeps_names_and_minus_signs(tmp_path):
    table = "site,year,N\n" + "".join(f"Łódź,{2000 + year},{900 - 90 * year}\n" for year in range(5))
    study = write_study(tmp_path, {"a.csv": table}, tables=[{"files": "a.csv"}])
    windows = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}}
    assert "interval -" in command("run", study, "--no-report", encoding="cp1252", **windows).stdout
    assert "Łódź,2000" in command("show", study, "counts", "--format", "csv", encoding="utf-8", **windows).stdout


def test_pandas_storing_text_in_python_changes_nothing():
    usual = run({"data": herd(1)}, model=POST)
    with pd.option_context("mode.string_storage", "python"):
        other = run({"data": herd(1)}, model=POST)
    for name, table in usual.items():
        pd.testing.assert_frame_equal(table, other[name], check_column_type=False)


def test_a_refusal_can_be_sent_between_processes():
    with pytest.raises(birthpulse.InputError) as caught:
        run(TEXTBOOK.replace("400", "-4"))
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.findings, str(copy)) == (caught.value.findings, str(caught.value))


def test_a_whole_number_may_be_written_with_an_exponent():
    assert len(run(RATES, model=POST, projection={"steps": 1e1}, risk={"replicates": 1e2}).totals) == 11


INTERRUPTED = """
import os, signal, sys, threading
from birthpulse import cli
from birthpulse.project import risk
from birthpulse.system import workers
from birthpulse.workflow import analysis, populations

def press():
    os.killpg(0, signal.SIGINT)

def endless_query(study, kinds, db, *others):
    db.use_every_core()
    threading.Timer(0.3, press).start()
    db.rows("select sum(hash(range)) from range(1000000000000)")

def pressing_as_they_start(pool, task, submit=workers.ProcessPoolExecutor.submit):
    future = submit(pool, task)
    press()
    return future

def pressing_as_they_work(pool, task, *arguments, submit=workers.ProcessPoolExecutor.submit):
    if task is int:
        return submit(pool, task).result()
    return submit(pool, exec, "import os, signal, time; os.killpg(0, signal.SIGINT); time.sleep(600)")

def endless_futures(*arguments, follow=risk.follow_replicates, **options):
    if threading.current_thread() is not threading.main_thread():
        press()
    follow(*arguments, **options | {"steps": 10**9})

signal.signal(signal.SIGINT, signal.default_int_handler)
os.cpu_count = lambda: 2
if (moment := sys.argv.pop()) == "query":
    analysis.stage = endless_query
elif moment == "futures":
    risk.follow_replicates = endless_futures
else:
    populations.WORTH_SHARING = 1
    workers.ProcessPoolExecutor.submit = pressing_as_they_start if moment == "workers" else pressing_as_they_work
cli.main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("moment", ["query", "futures", "workers", "tasks"])
def test_ctrl_c_ends_the_command_and_its_workers_with_one_line(tmp_path, moment):
    call = [sys.executable, "-c", INTERRUPTED, "run", ROOT / "data" / "deer", "--out", tmp_path, moment]
    # The pipes close only once every worker has ended too.
    done = subprocess.run(call, capture_output=True, text=True, check=False, start_new_session=True, timeout=60)
    assert (done.returncode, done.stderr.strip()) == (128 + signal.SIGINT, "Stopped. Earlier runs are whole.")


def test_workers_end_though_large_tasks_are_still_waiting():
    others = set(multiprocessing.active_children())
    with in_processes(exec, ["import time; time.sleep(600)", *["#" * 300_000] * 4], 1) as results:
        pass
    assert set(multiprocessing.active_children()) == others
    with pytest.raises(BrokenExecutor):
        next(results)


def test_workers_give_their_results_in_order():
    with in_processes(abs, range(-5, 0), 2) as results:
        assert list(results) == [5, 4, 3, 2, 1]


@pytest.mark.parametrize("fault", ["no semaphores", "a worker killed"])
def test_a_worker_that_cannot_start_or_is_killed_is_explained(monkeypatch, fault):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    if fault == "no semaphores":
        monkeypatch.setattr("multiprocessing.synchronize.SemLock.__init__", full)
    with pytest.raises(birthpulse.InputError, match="or was stopped"), in_processes(os._exit, [1], 1) as results:
        next(results)


ORPHANING = """
import os, time
from birthpulse.system.workers import in_processes

with in_processes(time.sleep, [0, 600], 2) as results:
    next(results)
    os._exit(9)
"""


def test_workers_end_with_a_run_that_is_killed():
    # The pipes close only once every worker has ended too.
    done = subprocess.run([sys.executable, "-c", ORPHANING], capture_output=True, check=False, timeout=60)
    assert done.returncode == 9


def test_ctrl_c_stops_a_query_that_another_thread_holds():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with open_database() as db, ThreadPoolExecutor(1) as pool:
            query = pool.submit(db.rows, "select sum(hash(range)) from range(20000000000)")
            while not wait([query], timeout=0.05).done:
                with pytest.raises(KeyboardInterrupt):
                    signal.raise_signal(signal.SIGINT)
        assert "interrupt" in str(query.exception()).lower()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
