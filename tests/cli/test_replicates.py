"""Real trials whose replicates are not what they seem, each after one question at most."""

import json

import pytest

from fieldtrial.options.advice import Advice, Voice, speaking
from fieldtrial.web.preview import look

SAID = {
    "snedecor.asparagus": ["== yield over time ==", "16 plots", "'Jun-01' has the highest mean"],
    "chinloy.fractionalfactorial": ["three or more factors are taken as the error", "Half-normal plot of the effects"],
    "yan.winterwheat": ["Over 9 sites, the treatments differ", "Average SED: 0.181"],
    "brandt.switchback": ["Design: blocked by cow and period", "Average SED: 16.0"],
    "durban.competition": [
        "t = 36 treatments",
        "use --blocking wheel",
        "'G01' has the highest mean",
        "use --method competition.",
    ],
    "jenkyn.mildew": ["lines 2 and 39: border plots", "no strong evidence that the treatments affect the plots"],
}


@pytest.mark.parametrize("name", SAID)
def test_a_sound_report(name, shared, command, tmp_path):
    path, flags = shared / "trials" / "structured" / f"{name}.txt", ""
    for question in look(path, {}, None, None)["faults"]:
        options = question["answers"][0]["options"]
        assert not look(path, options, None, None)["faults"]
        with speaking(Voice.COMMAND):
            flags = str(Advice(options))
    ran = command(f"analyse --no-report --verbose --out out {flags}", path)
    assert ran.status == 0
    assert [words for words in SAID[name] if words not in ran.out] == []


def test_the_neighbour_model_reaches_the_files(shared, command, tmp_path):
    path = shared / "trials" / "structured" / "durban.competition.txt"
    assert (
        "Effects on neighbours" in command("analyse --method competition --methods reml --verbose --out out", path).out
    )
    reported = json.loads((tmp_path / "out" / "results.json").read_text())["traits"]["yield"]["recommended"]
    alone = json.loads(command("fit competition --along row --json", path).out)
    assert reported["neighbour_effects"] == alone["neighbour_effects"]
    assert "Effects on neighbours" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
