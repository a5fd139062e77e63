"""The whole path in headless Chromium, against a real server."""

import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import Keys

from fieldtrial import limits
from fieldtrial.cli import main
from tests import small_trials
from tests.methods.test_competition import competing
from tests.web.browser import Page
from tests.web.served import PATIENCE, Served, eventually, is_alive

pytestmark = pytest.mark.slow

DROP = """const dataTransfer = new DataTransfer();
for (const name of arguments[0]) dataTransfer.items.add(new File([arguments[1]], name));
document.getElementById("drop").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));"""


@pytest.fixture
def page(driver, served):
    """No test may make a script fail, or make the page reach for anything that its policy forbids."""
    driver.get("about:blank")
    yield Page(driver, served.address)
    assert [line["message"] for line in driver.get_log("browser") if line["source"] != "network"] == []


def download(page, words, path):
    path.unlink(missing_ok=True)
    page.press(words)
    eventually(lambda: path.exists() and path.stat().st_size)
    return path


def test_a_field_book_that_needs_a_question_answered(page, shared):
    page.upload(shared / "field_books" / "bean_alpha.csv")
    assert "The treatment could be 'line' (380 values) or 'treatment' (396 values)." in page.text("#faults")
    assert "--" not in page.text("#check")
    assert not page.find("#analyse").is_enabled()
    assert [cell.text for cell in page.all("#table th.asked")] == ["line", "treatment"]
    assert len(page.all("#table td.asked button")) == 2
    page.press("'line' holds the treatments")
    assert (page.roles()["line"], page.roles()["treatment"]) == ("Treatment", "Not used")
    assert "792 plots\n380 treatments\n2 replicates\n36 blocks" in page.text("#design")
    assert page.find("#map img").get_property("naturalWidth") > 0
    page.press("Tick none")
    assert (page.text("#status"), page.find("#analyse").is_enabled()) == ("Tick at least one trait.", False)
    page.press("YDHA")
    page.press("Analyse")
    assert "380 treatments" in page.report()
    assert "bean_alpha.csv --treatment line --trait YDHA --out" in page.text("#command")


def test_the_fate_of_each_sheet_is_shown_and_can_be_changed(page, plots, tmp_path):
    lab = plots[["plot", "rust"]].replace({"plot": {32: 99}})
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        plots.drop(columns="rust").to_excel(book, sheet_name="Field", index=False)
        lab.to_excel(book, sheet_name="<b>Lab=1", index=False)
    page.upload(tmp_path / "book.xlsx")
    assert "'<b>Lab=1' has '99' on line 33" in page.text("#faults")
    page.press("They are to be joined")
    assert [each.text for each in page.all("#fates span")] == ["Read as the plots", "Joined to 'Field' by 'plot'"]
    assert page.roles()["rust"] == "Trait"
    page.choose("Use of <b>Lab=1", "Set aside")
    assert "rust" not in page.roles()
    page.press("Analyse")
    assert "--tables '<b>Lab=1=aside'" in page.text("#command")


def test_a_split_plot_needs_one_click(page, shared):
    page.upload(shared / "trials" / "structured" / "yates.oats.txt")
    assert page.text("#status") == "Split plot in complete blocks: 3 traits."
    assert page.menu("Main plots").first_selected_option.text == "Split plot: 'gen' on main plots"
    page.press("Analyse")
    report = page.report().casefold()
    assert [word for word in ("split plot", "marvellous", "straw") if word not in report] == []


def test_yield_comes_first_and_a_guessed_direction_can_be_turned(page, plots, saved):
    page.upload(saved(plots[["plot", "rep", "variety", "rust", "yield"]]))
    assert [cell.text for cell in page.all("#traits tbody th")] == ["yield", "rust"]
    page.press("yield")
    page.press("Analyse")
    assert 'if higher is better, choose "Higher is better" in the setting "Direction"' in page.report()
    page.press("2 Check")
    page.choose("Direction of rust", "Higher is better")
    page.press("Analyse")
    assert "'a' has the highest mean" in page.report()
    assert "--higher-is-better rust" in page.text("#command")


def test_choices_an_outlier_and_the_files(page, plots, saved, downloads, monkeypatch):
    path = saved(plots)
    page.driver.execute_script(DROP, [path.name], path.read_text())
    page.settle()
    assert page.menu("Direction of rust").first_selected_option.text == "Lower is better"
    page.choose("Direction of rust", "Higher is better")
    page.choose("Direction of rust", "Lower is better")
    page.choose("Scale of rust", "Logarithm")
    page.find("[aria-label='Add first to rust']").send_keys("0,5")
    page.find("#find-check").send_keys("C")
    page.press("c")
    page.press("Analyse")
    assert "yield is high at 19.5" in page.text("#outliers")
    page.press("Plot 12")
    page.press("Analyse again")
    page.driver.refresh()
    assert "Left out." in page.text("#outliers")
    command = shlex.split(page.text("#command"))
    assert " ".join(command[3:]) == (
        "--exclude yield=12 --checks c --scale rust=log --shift rust=0.5 --lower-is-better rust --out trial-report"
    )
    means = download(page, "means.csv", downloads / "means.csv")
    monkeypatch.chdir(path.parent)
    assert main(command[1:]) == 0
    assert means.read_bytes() == (path.parent / "trial-report" / "means.csv").read_bytes()
    assert list(pd.read_csv(means).query("trait == 'rust' and rank == 1")["treatment"].unique()) == ["h"]
    with zipfile.ZipFile(download(page, "Save everything", downloads / "trial-report.zip")) as archive:
        assert archive.read("trial-report/means.csv") == means.read_bytes()
    page.press("2 Check")
    assert "without 1 plot" in page.text("#status")
    page.choose("Role of plot", "Not used")
    assert "without" not in page.text("#status")  # the label may now mean another plot


def test_counts_out_of_a_total_and_separate_variances(page, saved):
    rng = np.random.default_rng(1)
    seeds = small_trials.with_seeds(rng)
    kind = np.where(seeds["treatment"] < "D", "early", "late")
    page.upload(saved(seeds.assign(height=rng.normal(80, 3, len(seeds)), kind=kind)))
    assert not page.find("[aria-label='Total of germinated']").is_enabled()
    page.choose("Scale of germinated", "Logarithm")
    page.choose("Counts in germinated", "Out of a total")
    page.choose("Total of germinated", "sown")
    page.choose("Error variance of height", "For each kind")
    page.press("Analyse")
    report = page.report()
    assert "% of the total" in report
    assert "an error variance for each level of kind" in report
    assert "--family germinated=binomial --total germinated=sown --variances height=kind" in page.text("#command")


def test_several_sites_give_the_seasons_page(page, plots, saved):
    page.upload(saved(pd.concat([plots.assign(site="North"), plots[:24].assign(site="South #2")])))
    page.choose("All 2 trials", "South #2")
    assert "24 plots" in page.text("#design")
    page.press("rust")
    page.press("Analyse")
    assert "Over 2 sites" in page.report()
    assert "Plot South #2:12" in page.text("#outliers")
    with page.in_report():
        page.press("South #2", wait=False)
        page.until(lambda: page.text("h1") == "South #2")


def test_bad_files_give_their_messages_and_the_page_goes_on(page, plots, saved, tmp_path):
    for name, content, words in [
        ("empty.csv", b"", "empty.csv: the file is empty"),
        ("broken.xlsx", b"PK\x03\x04" + bytes(99), "broken.xlsx: "),
        ("ragged.csv", b"rep,gen,y\n1,A,1\n1,B,2,5\n2,A,1\n2,B,2\n", "more cells than the header's 3 on line 3"),
    ]:
        (tmp_path / name).write_bytes(content)
        page.upload(tmp_path / name)
        assert words in page.text("#faults .fault")
        assert not page.find("#analyse").is_enabled()
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(limits.FILE_BYTES + 1)
    page.upload(tmp_path / "huge.csv")
    assert "past the limit of 100 MB" in page.text("#message")
    page.driver.execute_script(DROP, ["a.csv", "b.csv"], "")
    assert "one file at a time" in page.text("#message")
    page.upload(saved(plots.drop(columns="yield").replace({"rust": {0: "dead"}})))
    assert "'rust' has text" in page.text("#faults")
    page.find("#option-missing").send_keys("dead", Keys.ENTER)
    page.settle()
    assert page.text("#status") == "Complete blocks: 1 trait."


def test_an_analysis_that_is_refused_says_why(page, plots, saved):
    page.upload(saved(plots.drop(columns="yield")))
    page.choose("Scale of rust", "Logarithm")
    page.press("Analyse")
    assert "Use '1' under \"Add first\"." in page.text("#message")
    assert page.menu("Scale of rust").first_selected_option.text == "Logarithm"


def test_users_text_stays_text(page, plots, saved):
    name, trait = "<img src=x onerror=alert(1)>", "<i>t</i> & 产量"
    table = plots.drop(columns="rust").rename(columns={"yield": trait}).assign(variety=name + plots["variety"])
    page.upload(saved(table, "<u>#1 50%?.csv"))
    assert (page.text("#name"), page.roles()[trait]) == ("<u>#1 50%?.csv", "Trait")
    assert name in page.text("#table") and name in page.text("#checks")
    page.press("Analyse")
    assert name in page.text("#outliers") and name in page.report()
    assert page.all("main :is(img, i, u)") == []
    with page.in_report():
        assert page.driver.execute_script("return origin") == "null"


def test_cancel_stops_the_work(page, served, long_work, saved):
    page.upload(saved(long_work))
    files, workers = served.files(), served.workers()
    page.press("Analyse", wait=False)
    page.until(lambda: " of 100: assay_" in page.text("#stage"))
    page.press("Cancel")
    eventually(lambda: not any(map(is_alive, workers)))
    assert served.files() == files
    assert page.find("#analyse").is_enabled() and not page.find("#to-report").is_enabled()


def test_the_keyboard_is_enough(page):
    def tab_to(words):
        for _ in range(40):
            page.keys(Keys.TAB)
            if page.driver.switch_to.active_element.accessible_name.startswith(words):
                return
        pytest.fail(f"Tab does not reach {words}")

    def press(*keys):
        page.keys(*keys)
        page.settle()

    tab_to("Split plot")
    press(Keys.ENTER)
    as_found = page.roles()
    tab_to("Role of rep")
    press(Keys.UP, Keys.UP)  # through Factor to Treatment
    assert page.roles()["rep"] == "Treatment"
    press(Keys.DOWN, Keys.DOWN)
    assert page.roles() == as_found
    tab_to("Role of row")
    press(Keys.END)
    tab_to("aphids")
    press(Keys.SPACE)
    tab_to("Early / 0")
    press(Keys.DOWN, Keys.SPACE)
    assert all(each.accessible_name for each in page.all("#check :is(select, input)") if each.is_displayed())
    tab_to("Analyse")
    press(Keys.ENTER)
    assert page.driver.switch_to.active_element.text == "Your report"
    assert "--row none --trait yield --checks 'Early / 50'" in page.text("#command")


def test_a_refusal_is_explained_and_the_button_stops_the_server(driver, tmp_path):
    with Served(tmp_path) as served:
        assert "This request is refused" in Page(driver, f"http://127.0.0.1:{served.port}/").text("body")
        page = Page(driver, served.address)
        page.press("Stop fieldtrial")
        page.until(lambda: page.find("#stopped").is_displayed())
        assert served.process.wait(PATIENCE) == 0
    driver.get_log("browser")


def test_a_title_units_and_decimals_reach_the_report_its_clipboard_and_the_zip(page, plots, saved, downloads):
    title, unit = '<b>"Oats" & $x$</b>', "1=low, 9=<i>high"
    page.upload(saved(plots, "titled.csv"))
    page.press("Title, units and decimals")
    page.find("#option-title").send_keys(title)
    page.find("[aria-label='Unit of yield']").send_keys(unit)
    page.find("[aria-label='Decimals of yield']").send_keys("3")
    page.press("Analyse")
    with page.in_report():
        assert page.text("h1") == title
        page.press("Copy the table")
        heading, first, *_ = page.pasted()["cells"]
        page.press("Save as SVG: Chart of the means of yield")
    eventually((downloads / "yield-means.svg").exists)
    assert heading[1] == f"yield ({unit})"
    assert first[1] == f"{plots.groupby('variety')['yield'].mean().max():.3f}"
    assert {title, f"yield={unit}", "yield=3"} <= set(shlex.split(page.text("#command")))
    assert f"units={{'yield': {unit!r}}}" in page.find("#python").get_property("textContent")
    with zipfile.ZipFile(download(page, "Save everything", downloads / "titled-report.zip")) as archive:
        assert archive.read("titled-report/figures/yield-means.svg") == (downloads / "yield-means.svg").read_bytes()


def test_an_outlier_leaves_only_its_own_trait_unless_all_are_asked_for(page, plots, saved, downloads):
    def plots_used():
        means = pd.read_csv(download(page, "means.csv", downloads / "means.csv")).query("method == 'recommended'")
        return means.groupby("trait")["n"].sum().to_dict()

    stand = np.random.default_rng(0).normal(80, 2, len(plots)).round(1)
    page.upload(
        saved(
            plots[["plot", "rep", "variety"]].assign(
                **{"<i>a=b": stand + 60 * (plots["plot"] == 3)}, **plots[["yield"]]
            )
        )
    )
    page.press("Analyse")
    assert [each.text.split()[1] for each in page.all("#outliers .list label")] == ["12", "3"]
    page.press("Plot 3")
    page.press("Analyse again")
    assert plots_used() == {"yield": 32, "<i>a=b": 31}
    assert "trial.without(['3'], '<i>a=b')" in page.find("#python").get_property("textContent")
    assert [each.text.split()[1] for each in page.all("#outliers .list label")] == ["12", "3"]
    page.press("Leave the ticked plots")
    page.press("Analyse again")
    assert plots_used() == {"yield": 31, "<i>a=b": 31}


def test_advice_is_a_button_and_never_a_flag(page, plots, saved):
    page.upload(saved(plots.drop(columns="yield").assign(operator=np.repeat(list("uvw"), [5, 14, 13]))))
    page.press("Use 'operator' in the role")
    assert page.roles()["operator"] == "Other blocks"
    page.press("Analyse")
    assert "analysed as counts" in (report := page.report())
    assert "--" not in report
    page.press("Analyse 'rust' as measured")
    assert "--family rust=normal" in page.text("#command")
    page.press("Analyse 'rust' on the")
    assert "--scale rust=" in (command := page.text("#command"))
    assert "--family" not in command
    page.press("Rank 'rust' from the highest")
    assert "'a' has the highest mean" in page.report()


@pytest.mark.slow
def test_pure_stands_are_a_button_and_so_is_the_way_back(page, saved):
    page.upload(saved(competing()))
    page.press("Analyse")
    assert """'Pure stands, from neighbours in rows' under "Analysis to report\"""" in page.report()
    page.press("Report every trait by 'Pure stands")
    assert "--method competition" in page.text("#command")
    page.press("Report the recommended analysis")
    assert "--method" not in page.text("#command")


def test_names_that_differ_between_sites_are_shown_before_the_analysis(page, plots, saved):
    north = plots.assign(site="N").replace({"variety": {"a": "Brundage", "b": "<b>WB 5"}})
    south = plots.assign(site="S").replace({"variety": {"a": "Brundge", "b": "<b>WB-5"}})
    page.upload(saved(pd.concat([north, south])))
    first, second = (each.text for each in page.all("#design .warning")[:2])
    assert first.startswith("'<b>WB 5' (first at 'N') and '<b>WB-5' (first at 'S') look alike")
    assert second.startswith("'Brundage' (first at 'N') and 'Brundge' (first at 'S') look alike")


@pytest.mark.parametrize(
    "content",
    [
        "Dear all,\nThe barn is booked for Monday.\nBring your boots and some lunch\n",
        "item,price\ntwine,4.5\nbags,12\n",
        "name,phone\nfarm office,123\nworkshop,456\n",
    ],
)
def test_a_file_that_is_no_trial_gets_a_model_of_one(page, plots, saved, tmp_path, content):
    (tmp_path / "other.csv").write_text(content)
    page.upload(tmp_path / "other.csv")
    assert "101 1 1 1 Amber 5.5 92" in page.text("#model")
    page.upload(saved(plots))
    assert not page.find("#model").is_displayed()
