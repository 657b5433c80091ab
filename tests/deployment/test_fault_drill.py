from benchmarks.fault_drill import VICTIMS, Errand, drill, tally
from benchmarks.service_load import Posed

CLEAN = {"lost": 0, "duplicated": 0, "wrong": 0}


def test_no_job_is_lost_when_each_part_is_killed_and_all_at_once(stack, capsys):
    api = stack.serve(workers=1, lease_seconds=4)
    assert drill(api, jobs=300, clients=4, rounds=1, seed=0) == CLEAN
    report = capsys.readouterr().out
    assert all(f"'{victim}': 1" in report for victim in VICTIMS), report


def test_the_drill_notices_each_kind_of_fault():
    job = {"id": "1", "name": "a", "state": "finished", "finished_at": "noon"}
    job |= {"status": "optimal", "objective": 2.0}
    errands = [Errand("a", Posed(b"", 2.0), "1", job)]
    assert tally(errands, [job], 1) == CLEAN
    for stored, results, fault in (
        ([], 0, "lost"),
        ([job | {"state": "failed"}], 0, "lost"),
        ([job, job | {"id": "2"}], 2, "duplicated"),
        ([job | {"finished_at": "later"}], 1, "duplicated"),
        ([job], 2, "duplicated"),
        ([job | {"objective": 2.1}], 1, "wrong"),
    ):
        assert tally(errands, stored, results) == CLEAN | {fault: 1}
