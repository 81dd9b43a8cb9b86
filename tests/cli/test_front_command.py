"""``opfcore front`` with an algorithm, and the files that it writes."""

import opfcore


def test_a_method_a_budget_and_every_file(run, tmp_path):
    files = f"--save-front {tmp_path}/f.json --save-front {tmp_path}/f.csv --plots {tmp_path}"
    search = "--algorithm moead --evaluations 4000 --points 6 --seed 1"
    printed = run(
        f"front ieee30/cost --terms cost,loss,emission,l_index {search} {files} --json"
    ).json
    assert (printed["algorithm"], printed["evaluations"]) == ("moead", 4000)
    assert opfcore.load_front(tmp_path / "f.json").values.tolist() == printed["values"]
    assert len((tmp_path / "f.csv").read_text().splitlines()) == 7
    assert (tmp_path / "parallel-coordinates.png").exists()
