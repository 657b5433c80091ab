from benchmarks import starts as benchmark
from solver.driver import starts


def test_it_lists_what_only_one_fresh_start_solves(monkeypatch, capsys):
    monkeypatch.setattr(starts, "FIRST_STARTS", ())
    monkeypatch.delitem(starts.FRESH_STARTS, "proximal")
    benchmark.main(["--seeds", "1", "--only", "risk_parity"])
    face, careful, lost = capsys.readouterr().out.splitlines()
    assert (face, careful) == ("without face, 0 of 1 change", "without careful, 1 of 1 change")
    assert lost.startswith("  risk_parity/0 (optimal to ")
