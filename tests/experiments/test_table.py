import csv
import io
import math

import pytest

from opfcore.experiments import Table
from opfcore.experiments._table import Column

COLUMNS = [Column("label", "Label"), Column("value", "Value (%)", ".2f")]


def one(label):
    return Table(COLUMNS, [(label, -1.0)])


def test_the_written_forms():
    table = Table(COLUMNS, [("a", 1 / 3), ("b", math.inf), ("c", None)])
    assert table.to_csv() == "label,value\na,0.3333333333333333\nb,inf\nc,\n"
    assert table.to_markdown().splitlines() == [
        "| Label |  Value (%) |",
        "| ----- | ---------: |",
        "| a     |       0.33 |",
        "| b     | infeasible |",
        "| c     |            |",
    ]
    assert table.to_latex().splitlines()[:5] == [
        r"\begin{tabular}{lr}",
        r"\hline",
        r"Label & Value (\%) \\",
        r"\hline",
        r"a     &       0.33 \\",
    ]
    assert table.to_pandas()["value"].tolist()[:2] == [1 / 3, math.inf]


@pytest.mark.parametrize("label", ["=1+1", "+1", "-2+3", "@SUM(A1)", " =1+1", "\t=1+1", "\r=1"])
def test_csv_text_is_no_formula_and_numbers_stay_numbers(label):
    _, (text, number) = csv.reader(io.StringIO(one(label).to_csv()))
    assert text.startswith("'")
    assert text.endswith(label.strip())
    assert number == "-1.0"


def test_csv_quotes():
    label = 'a, "b"'
    assert list(csv.reader(io.StringIO(one(label).to_csv())))[1][0] == label


@pytest.mark.parametrize(
    ("label", "escaped"),
    [
        ("<script>", r"\textless{}script\textgreater{}"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("a&b_c#d$e%", r"a\&b\_c\#d\$e\%"),
        ("^^5c~", r"\textasciicircum{}\textasciicircum{}5c\textasciitilde{}"),
        ("[1]\n\n*", "{[}1{]}  {*}"),
        ("=1+1", "=1+1"),
    ],
)
def test_latex_text_stays_text(label, escaped):
    assert one(label).to_latex().splitlines()[4].startswith(f"{escaped} ")


def test_markdown_and_html_text_stays_text():
    table = one("<script>|*[a](b)*\n")
    assert r"&lt;script&gt;\|\*\[a\](b)\*" in table.to_markdown()
    assert len(table.to_markdown().splitlines()) == 3
    assert "<script>" not in table._repr_html_()
