"""The scenarios' matrices, what they start from, and what they miss."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from creditflow.tasks.macro import Cycle, conditional_matrix
from creditflow.tasks.macro.lifetime import marginal_pds
from creditflow.tasks.macro.report.section import section
from creditflow.tasks.report.page import standalone
from tests.books import make_run
from tests.tasks.macro.simulated import MATRIX, SCALE, simulate
from tests.tasks.macro.test_stages import analysed


@pytest.fixture(scope="module")
def thin(tmp_path_factory):
    truth = simulate(obligors=60, quarters=24, rho=0.15, seed=1)
    return make_run(tmp_path_factory.mktemp("thin"), truth.rows, SCALE), truth


def book(tables, years=1):
    return tables["scenario_coverage"].filter(pl.col("grade").is_null(), years=years).to_dicts()[0]


def test_the_published_matrices_multiply_to_the_lifetime_pds(thin):
    tables, _ = analysed(thin[0], thin[1].macro)
    reached = np.eye(5)
    for cells in tables["scenario_matrices"].filter(scenario="pessimistic").partition_by("period"):
        reached = reached @ np.vstack([cells["probability"].to_numpy().reshape(4, 5), np.eye(5)[4]])
    curve = tables["pd_term_structure"].filter(scenario="pessimistic", period=12)
    assert curve["cumulative_pd"].to_list() == pytest.approx(reached[:4, 4])
    _, z, rho = tables["z_factor"].row(5)[:3]
    pd = tables["cycle_matrix"]["probability"][-1]
    shifted = norm.cdf((norm.ppf(pd) - np.sqrt(rho) * z) / np.sqrt(1 - rho))
    assert tables["z_matrices"].filter(z=z)["probability"][-1] == pytest.approx(shifted)


def test_the_usual_scenarios_fall_short_and_the_offered_set_does_not(thin):
    tables, said = analysed(thin[0], thin[1].macro)
    usual = book(tables)
    assert usual["variance_share"] == pytest.approx(0.32)
    assert "action: The scenarios hold 32% of the economy's variance" in said
    paths = tables["scenario_paths"].filter(variable="z").partition_by("scenario")
    base, optimistic = (path["value"].to_numpy()[:4] for path in paths[:2])
    counts = tables["cycle_matrix"]["obligors"].to_numpy().reshape(4, 5)
    pds = []
    for shock in norm.ppf((np.arange(400) + 0.5) / 400):
        alive = counts.sum(axis=1) / counts.sum()
        for z in base + shock * (optimistic - base) / 0.8:
            alive = alive @ conditional_matrix(counts, z=z, rho=tables["z_factor"]["rho"][0])[:, :4]
        pds.append(1 - alive.sum())
    assert usual["whole_pd"] == pytest.approx(np.mean(pds), rel=0.005)

    tables, said = analysed(thin[0], thin[1].macro, 'spread = "whole"')
    whole = book(tables)
    assert whole["weighted_pd"] == pytest.approx(usual["offered_pd"])
    assert whole["weighted_pd"] == pytest.approx(np.mean(pds), rel=0.01)
    assert "info: The scenarios hold 100%" in said


def test_an_error_as_wide_as_the_cycle_gives_the_pooled_pd():
    cycle = Cycle(np.zeros(1), np.zeros(1), 0.2, MATRIX)
    assert marginal_pds(cycle, np.zeros(1), 1, "pooled", 1)[0] == pytest.approx(MATRIX[:, -1])


@pytest.mark.parametrize("method", ["bayes", "monotone"])
def test_a_thin_book_starts_from_a_smoothed_matrix(thin, method):
    counted, said = analysed(thin[0], thin[1].macro)
    assert counted["pd_term_structure"]["marginal_pd"][0] == 0 and "fewer than 5 defaults" in said
    settings = f'matrix = "{method}"\n[migration]\ndraws = 600\nburn_in = 20'
    tables, said = analysed(thin[0], thin[1].macro, settings)
    assert tables["pd_term_structure"]["marginal_pd"].min() > 0 and "converged" not in said
    assert method == "bayes" or tables["pd_order_flags"].is_empty()
    found, raw = (
        tables["cycle_matrix"][x].to_numpy().reshape(4, 5) for x in ("smoothed", "probability")
    )
    assert ((found - MATRIX) ** 2 / MATRIX).sum() < ((raw - MATRIX) ** 2 / MATRIX).sum()
    assert "Matriz alisada" in standalone("", section(tables, thin[0].settings), "pt")
