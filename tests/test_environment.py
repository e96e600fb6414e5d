"""Whatever else the user has set up, a run gives the same answer and ends cleanly."""

import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, wait

import pandas as pd
import pytest
from helpers import POST, RATES, ROOT, TEXTBOOK, command, herd, run, write_study

import birthpulse
from birthpulse import cli
from birthpulse.system.database import open_database
from birthpulse.system.workers import workers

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
from birthpulse.workflow import analysis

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
    workers.ProcessPoolExecutor.submit = pressing_as_they_start
cli.main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("moment", ["query", "futures", "workers"])
def test_ctrl_c_ends_the_command_and_its_workers_with_one_line(tmp_path, moment):
    call = [sys.executable, "-c", INTERRUPTED, "run", ROOT / "data" / "deer", "--out", tmp_path, moment]
    # The pipes close only once every worker has ended too.
    done = subprocess.run(call, capture_output=True, text=True, check=False, start_new_session=True, timeout=60)
    assert (done.returncode, done.stderr.strip()) == (128 + signal.SIGINT, "Stopped. Earlier runs are whole.")


def test_workers_end_though_large_tasks_are_still_waiting():
    with workers(1) as pool:
        tasks = [pool.submit(time.sleep, 60), *(pool.submit(len, bytes(300_000)) for _ in range(4))]
    assert all(isinstance(task.exception(), BrokenExecutor) for task in tasks)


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


def test_a_machine_that_allows_no_further_process_still_gets_its_report(tmp_path, monkeypatch):
    def forbidden(*_):
        raise PermissionError

    monkeypatch.setattr("birthpulse.system.workers.ProcessPoolExecutor", forbidden)
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    cli.run(write_study(tmp_path, {"a.csv": "year,N\n2000,5\n2001,6\n"}, tables=[{"files": "a.csv"}]))
    assert (tmp_path / "results" / "latest" / "figures" / "abundance.png").is_file()
