import base64
import csv
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import opfcore
from tests.support.experiments import FAILED, bowl, staged

LABELS = ["<script>alert(1)</script>", "=1+1", r"_$\oops$"]
STUDY = '"><img src=x>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    matplotlib = pytest.importorskip("matplotlib")
    mixed = dict(zip(LABELS, [[1, 2, 3], [2, (0,), 4], [FAILED, 5, None]], strict=True))
    hopeless = {label: [(1,)] * 3 for label in LABELS}
    folder = tmp_path_factory.mktemp("report")
    with matplotlib.rc_context({"text.usetex": True}):
        return opfcore.write_report(staged(folder, {STUDY: mixed, "无解": hopeless}))


def test_the_report_needs_no_other_file(report):
    page = Page(report)
    assert all(link.startswith(("#", "data:image/svg+xml;base64,")) for link in page.links)
    assert sum(link.startswith("data:") for link in page.links) == 7
    assert len(list(report.parent.glob("plots/*.svg"))) == 7


def test_labels_stay_text_in_the_report_and_its_plots(report):
    page = Page(report)
    assert page.tags.isdisjoint({"script", "b", "link"})
    assert {*LABELS, STUDY, "ValueError: <b>=boom</b>"} <= set(page.texts)
    for link in [link for link in page.links if link.startswith("data:")][:4]:
        drawing = ElementTree.fromstring(base64.b64decode(link.partition(",")[2]))
        assert set(LABELS) <= set(drawing.itertext())


def test_labels_stay_text_in_csv_and_latex(report):
    for name in ("runs.csv", "tables/summary.csv", "tables/friedman.csv"):
        with (report.parent / name).open(newline="") as file:
            found = {row["algorithm"] for row in csv.DictReader(file)}
        assert found == {LABELS[0], "'=1+1", LABELS[2]}
    latex = (report.parent / "tables/wilcoxon.tex").read_text()
    assert r"\textless{}script\textgreater{}" in latex
    assert r"\_\$\textbackslash{}oops\$" in latex


def test_the_report_owns_up_to_missing_and_failed_runs(report):
    text = " ".join(Page(report).texts)
    assert "it has 17 of 18 runs" in text
    assert "Failed runs: 1." in text
    assert "of which feasible: 6." in text


def test_without_matplotlib_the_report_says_how_to_get_plots(tmp_path, monkeypatch):
    for name in {"matplotlib", *(name for name in sys.modules if name.startswith("matplotlib."))}:
        monkeypatch.setitem(sys.modules, name, None)
    opfcore.compare("ieee30/cost", "jade", runs=2, evaluations=3000, workers=1, out=tmp_path)
    page = Page(tmp_path / "report.html")
    assert 'pip install ".[plot]"' in " ".join(page.texts)
    assert "img" not in page.tags
    assert {"800.41110", "800.41129", "ali-opf, event 1"} <= set(page.texts)
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 3
    with pytest.raises(opfcore.MissingExtraError, match="plot"):
        opfcore.plots.box(opfcore.load_experiment(tmp_path))


def test_workers_draw_each_study(tmp_path):
    pytest.importorskip("matplotlib")
    targets = {"near": bowl(), "far": bowl(centre=3)}
    opfcore.compare(targets, "de", runs=2, evaluations=100, workers=2, out=tmp_path)
    drawings = {path.name: path.read_text() for path in tmp_path.glob("plots/*.svg")}
    assert len(drawings) == 4
    assert ">near<" in drawings["01-near-box.svg"]
    assert ">far<" in drawings["02-far-convergence.svg"]
