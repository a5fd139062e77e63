"""What a batch says of its trials: losses for want of memory, warnings and notes."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.cli import main
from fieldtrial.methods.table import Method
from tests.report.pages import opened, text


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command on threads, where the test's own methods are known."""
    monkeypatch.setattr("fieldtrial.workflow.batches.run.WorkerProcesses", lambda: ThreadPoolExecutor(1))

    def run(name, path, *flags):
        return main([name, str(path), "--out", str(tmp_path / "out"), *flags]), *capsys.readouterr()

    return run


@pytest.fixture
def two_traits(save):
    path = save("a.csv")
    pd.read_csv(path).eval("height = `yield` ** 2").to_csv(path, index=False)
    return path


def failing(patch, error, methods):
    fit = Method.fit

    def attempt(method, trial, trait, **options):
        if trait == "height" and method.name in methods:
            raise error
        return fit(method, trial, trait, **options)

    patch.setattr(Method, "fit", attempt)


@pytest.mark.parametrize(("methods", "lost"), [(["reml"], "for reml of height"), (["rcbd", "reml"], "for height")])
def test_what_was_lost_for_want_of_memory_is_not_done_and_is_tried_again(command, two_traits, tmp_path, methods, lost):
    out, flag = tmp_path / "out", "--methods=rcbd,reml"
    with pytest.MonkeyPatch.context() as patch:
        failing(patch, MemoryError(), methods)
        status, printed, errors = command("batch", two_traits, flag)
        assert (status, errors.split()[0]) == (1, "INCOMPLETE")
        assert "0 analysed, 0 up to date, 1 incomplete, 0 failed" in printed
        (line,) = pd.read_csv(out / "trials.csv").itertuples()
        assert (line.status, "yield" in set(pd.read_csv(out / "means.csv")["trait"])) == ("incomplete", True)
        pages = [text(opened(out / name).find("body")) for name in ("index.html", line.report)]
        assert all(f"not enough memory {lost}" in told for told in (errors, line.message, *pages))
        status, _, errors = command("analyse", two_traits, flag, f"--out={tmp_path / 'one'}")
        assert (status, lost in errors) == (1, True)
    status, printed, _ = command("batch", two_traits, flag)
    assert (status, "1 analysed, 0 up to date" in printed) == (0, True)
    assert "reml" in set(pd.read_csv(out / "means.csv").query("trait == 'height'")["method"])


def test_a_refusal_is_final_whatever_its_words(command, two_traits, monkeypatch):
    failing(monkeypatch, ft.TrialError("There is not enough memory of this variety."), ["reml"])
    assert command("batch", two_traits)[0] == 0
    assert "1 up to date" in command("batch", two_traits)[1]


def test_plain_complete_blocks_draw_no_warning(command, save, tmp_path):
    status, printed, errors = command("batch", save("a.csv", ["N", "S"]))
    assert (status, errors) == (0, "")
    assert "Warning" not in printed + text(opened(tmp_path / "out" / "index.html").find("body"))


def test_a_warning_of_several_trials_is_said_once_with_their_names(command, save, tmp_path):
    path = save("a.csv", ["E", "N", "S"])
    frame = pd.read_csv(path)
    frame["height"] = (frame["yield"] ** 2).mask((frame["treatment"] == "A") & (frame["site"] != "E"))
    frame.assign(flat=1).to_csv(path, index=False)
    (notice,) = ft.rcbd(ft.read_all(path)["N"], "height").warnings
    for _ in ("analysed", "up to date"):
        printed = command("batch", path, "--verbose", "--methods=rcbd", "--trait=height", "--trait=flat")[1]
        for told in (printed, text(opened(tmp_path / "out" / "index.html").find("body"))):
            assert (told.count(notice), told.count("is constant")) == (1, 1)
            assert f"N (height); S (height): {notice}" in told
            assert "all 3 trials (flat): Not analysed" in told
        assert printed.count("Warning") == 2
    assert [notice in message for message in pd.read_csv(tmp_path / "out" / "trials.csv")["message"]] == [0, 1, 1]


def test_a_variance_at_zero_is_a_note(command, tmp_path):
    values = [1.0, 6.1, 2.0, 8.2, 5.1, 9.0, 2.1, 5.0, 1.2, 9.1, 6.0, 8.1]  # within a block, errors cancel
    frame = pd.DataFrame({"block": sorted([*range(6)] * 2), "treatment": list("ABACBC" * 2), "y": values})
    frame.to_csv(path := tmp_path / "a.csv", index=False)
    (notice,) = ft.reml(ft.read(path)).notices
    printed = command("batch", path, "--verbose", "--method=reml")[1]
    assert (notice.code, "Warning" in printed) == ("boundary", False)
    assert f"Note: a.csv (y): {notice.text}" in printed
    answer = opened(tmp_path / "out" / "a" / "report.html").find(".//section[@class='answer']")
    assert notice.text in text(answer)
    assert answer.find("div[@class='warning']") is None
