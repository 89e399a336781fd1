from support import cli, cli_json, enumerated_optimum, tiny, tiny_tables, write_folder


def test_a_suite_says_which_targets_are_met_and_which_are_not(tmp_path):
    write_folder(tiny_tables("portfolio"), tmp_path / "cases/tiny")
    optimum = enumerated_optimum(tiny("portfolio"))
    (tmp_path / "cases/optima.csv").write_text(
        f"case,objective,optimum\ntiny,mean,{optimum}\ntiny,worst,1\n"
    )
    rows = cli_json("benchmark", tmp_path, "--suite", "cases")["tables"]["cases"]
    assert [row["holds"] for row in rows] == [True] * 3 + [False] * 3


def test_missing_data_is_named(tmp_path):
    done = cli("benchmark", tmp_path, "--suite", "smps")
    assert done.returncode == 2
    assert "optima.csv" in done.stderr
