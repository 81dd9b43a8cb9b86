"""Results as pandas tables and in a notebook."""

import numpy as np
import pytest
from pypower.api import ppoption, runpf

import opfcore
from opfcore._support.html import card


@pytest.fixture(scope="module")
def result():
    return opfcore.solve(
        opfcore.study("ieee30/cost").problem, "de", evaluations=100, seed=1, refine=True
    )


def test_controls_carry_their_elements(result):
    table = result.to_pandas()
    assert len(table) == 24
    assert table.loc["tap", "element"].tolist()[-1] == "branch 36 (28-27)"
    assert table.loc["shunt", "value"].tolist() == result.controls["shunt"]
    assert table.loc["pg", "value"].tolist() == result.controls["pg"][1:]
    assert (table["lower"] <= table["value"]).all()
    assert (table["value"] <= table["upper"]).all()


def test_branch_flows_are_pypowers(result):
    solved, converged = runpf(opfcore.to_pypower(result.network), ppoption(VERBOSE=0, OUT_ALL=0))
    table = result.to_pandas("branches")
    assert converged
    flows = table[["p_from", "q_from", "p_to", "q_to"]]
    np.testing.assert_allclose(flows, solved["branch"][:, 13:17], atol=1e-5)
    assert table["loss"].sum() == pytest.approx(result.terms["loss"])


def test_prices_and_multipliers_join_their_tables(result):
    assert result.to_pandas("buses").loc[30, "price"] == result.prices[29]
    assert result.to_pandas("binding")["multiplier"].tolist() == list(result.multipliers)


def test_a_table_is_the_callers_to_edit(result):
    table = result.to_pandas("buses")
    table.loc[30, ["vm", "price"]] = 0
    assert result.prices[29] > 0


def test_outages_stay_whole_numbers_beside_the_intact_network():
    study = opfcore.study("ieee30/cost-vd")
    problem = study.problem.replace(limits=[opfcore.limits.Outages([1])])
    outages = opfcore.audit(problem, study.points["ali-opf"]).to_pandas()["outage"]
    assert set(map(str, outages)) == {"1", "<NA>"}


def test_an_unknown_table_is_refused(result):
    with pytest.raises(opfcore.UnknownNameError, match="Did you mean 'buses'"):
        result.to_pandas("bus")


def test_users_text_stays_text_in_a_notebook():
    name = "<b>north</b> & south"
    problem = opfcore.study("ieee30/cost").problem
    problem = problem.replace(
        name=name,
        network=problem.network.replace(name=name),
        terms=[opfcore.terms.Custom(name, lambda flows: flows.loss)],
    )
    feeder = opfcore.study("feeder33/joint").problem.replace(name=name)
    result = opfcore.solve(problem, "de", evaluations=100)
    flow = opfcore.load_flow(problem.network)
    for shown in (problem.network, flow, problem, feeder, result, opfcore.audit(problem, result)):
        html = shown._repr_html_()
        assert "<b>" not in html
        assert "&lt;b&gt;north&lt;/b&gt; &amp; south" in html
        assert len(repr(shown)) < 200


def test_a_long_table_is_cut_short_and_an_empty_one_left_out():
    html = card("", {}, {"long": {"n": range(1000)}, "empty": {"n": []}})
    assert html.count("<td>") == 40
    assert "960 more" in html
    assert "empty" not in html
