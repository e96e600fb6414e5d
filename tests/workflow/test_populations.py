import pandas as pd
import pytest
from helpers import POST, STAGES, census, command, herd, run, write_study

import birthpulse
from birthpulse_schemas.outputs import TABLES


def test_a_populations_results_do_not_change_when_another_is_added():
    first, second = (herd(seed)[["id", "year", "age", "offspring"]].sample(frac=0.8, random_state=1) for seed in (1, 2))
    first, second = first.assign(site="Ridge"), second.assign(site="Marsh", id=second["id"] + 10_000)
    alone, together = (
        run({"data": data}, model=POST, risk={"replicates": 200}) for data in (first, pd.concat([second, first]))
    )
    for name in set(alone) - {"ledger", "findings"}:
        pd.testing.assert_frame_equal(
            together[name].query("population == 'Ridge'").reset_index(drop=True), alone[name], check_exact=True
        )


@pytest.mark.slow
def test_sharing_the_work_among_processes_changes_no_byte(tmp_path):
    rows = census().splitlines()
    text = "site," + rows[0] + "\n" + "".join(f"plot {n},{row}\n" for n in range(100) for row in rows[1:])
    study = write_study(tmp_path, {"a.csv": text}, model=POST, tables=[{"files": "a.csv"}], uncertainty={"draws": 100})
    assert command("run", study, "--no-report").returncode == 0
    assert birthpulse.run(study, report=False).package["birthpulse"]["run"].startswith("0001")


def test_tables_are_sorted_by_their_keys_with_classes_in_life_order():
    scenarios = [{"name": "zero"}, {"name": "alpha"}]
    results = run(
        {"data": herd(1)[["id", "year", "age", "offspring"]]},
        model=POST,
        scenarios=scenarios,
        risk={"replicates": 10},
    )
    for resource, table in TABLES.items():
        key = [name for name in table.key if name != "period"]  # periods go from the shortest
        places = results[resource][key].apply(lambda cells: cells.map(STAGES) if cells.isin(STAGES).all() else cells)
        assert places.sort_values(key, kind="stable").index.is_monotonic_increasing, resource
