from helpers import ROOT, refusal, run, write

from cribless.report.results import read_results

RECIPE = ROOT / "egs/decipher"


def test_an_unknown_language_is_refused_at_once(tmp_path):
    said = refusal(RECIPE / "run.sh", "--language", "welsh", "--work-dir", tmp_path / "w")
    assert "czech, dutch or russian" in said and not (tmp_path / "w").exists()


def test_the_recipes_defaults_are_the_main_jobs():
    main, recipe = (
        " ".join(run(script, "--help").stdout.split()) for script in ("run.sh", RECIPE / "run.sh")
    )
    for setting in (RECIPE / "conf/small.conf").read_text().splitlines()[1:]:
        option = f"--{setting.replace('_', '-').replace('=', ' ')} "
        assert option in recipe
        if option.startswith("--topline-epochs"):  # The recipe's encoder is not the main job's default.
            option = f"or {option.split()[1]} with another encoder"
        assert option in main


def test_phone_error_ignores_pauses_and_oov_counts_tokens(tmp_path):
    ref, hyp = write(tmp_path / "ref", "u a a b c\n"), write(tmp_path / "hyp", "u a sil a b x\n")
    lexicon, table = write(tmp_path / "lexicon", "b b\nc c\n"), tmp_path / "results.tsv"
    run("local/write_results.py", "--metrics", "PER", "--row", "p", "test", ref, hyp, table)
    run("local/write_results.py", "--append", "--metrics", "OOV", "--row", "v", "test", ref, lexicon, table)
    assert read_results(table) == {("p", "test", "PER"): 25, ("v", "test", "OOV"): 50}


def test_languages_stand_side_by_side(tmp_path):
    header = "system\tset\tmetric\tvalue\n"
    first = write(tmp_path / "a", f"{header}final\ttest\tWER\t30\nfinal\ttest\tCER\t10\n")
    second = write(tmp_path / "b", f"{header}final\ttest\tCER\t20\n")
    files = write(tmp_path / "notes", "# R\n"), RECIPE / "conf/paper.tsv", first, tmp_path / "page"
    run("local/render_results.py", "--name", "A", "--column", "B", second, *files)
    lines = (tmp_path / "page").read_text().splitlines()
    assert lines[2] == "| System | Set | Metric | A | B | Paper |"
    assert lines[4:] == ["| final | test | WER | 30.0 |  | 16.7 |", "| final | test | CER | 10.0 | 20.0 |  |"]
