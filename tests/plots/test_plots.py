import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayes_cmo as bc
from bayes_cmo import advice, diagnostics, plots, simulation
from reports.cpue.fleets import fleet

NAME = r"_cod $\nonsense$"


def looped(fit):
    held = simulation.Procedure(NAME, lambda review: review.last_advice)
    loop = simulation.ClosedLoop([simulation.Fishery.around(fit)], [held], replicates=2, years=4)
    return loop.run(workers=1, progress=False)


def standardised():
    records = fleet("delta-gamma", 0, 600, 10)[0].rename(columns={"area": NAME})
    return bc.cpue.standardise(records, catch="kg", terms=f"`{NAME}`")


PLOTS = {
    "cpue_families": lambda _: plots.cpue_families(
        bc.cpue.compare_families(standardised(), folds=2)
    ),
    **{
        f"cpue_{name}": lambda _, name=name: getattr(plots, f"cpue_{name}")(standardised())
        for name in ("index", "influence", "residuals", "steps", "zeros")
    },
    "trade_off": lambda fit: plots.trade_off(simulation.loop_performance(looped(fit))),
    "loop_runs": lambda fit: plots.loop_runs(looped(fit)),
    "catch": plots.catch,
    "lengths": lambda _: plots.lengths(pd.DataFrame({NAME: [1, 5, 3, 1]}, [10, 12, 14, 16])),
    "trajectory": lambda fit: plots.trajectory({NAME: fit}, "harvest_rate", lines=5),
    "index_fit": lambda fit: plots.index_fit({NAME: fit}),
    "layers": lambda fit: plots.layers(fit, ["r", f"q[{NAME}]"]),
    "r_k": plots.r_k,
    "production": lambda fit: plots.production(fit, "growth_rate"),
    "yield_against_F": plots.yield_against_F,
    "kobe": lambda fit: plots.kobe({NAME: fit, "other": fit}),
    "region": lambda fit: plots.region(bc.compare([fit])),
    "phase": plots.phase,
    "projection": lambda fit: plots.projection({NAME: advice.project(fit, catch=500)}, "biomass"),
    "kobe_matrix": lambda fit: plots.kobe_matrix(advice.kobe_matrix(fit), unit=NAME),
    "harvest_rules": lambda fit: plots.harvest_rules({NAME: advice.froese_linear_rule()}),
    "methods": lambda fit: plots.methods({NAME: fit}),
    "sensitivity": lambda fit: plots.sensitivity(
        advice.sensitivity(fit, {"K": {NAME: (1, 2), "b": None}})
    ),
    "residuals": plots.residuals,
    "retrospective": lambda fit: plots.retrospective(diagnostics.retrospective(fit, peels=1)),
    "profile": lambda fit: plots.profile(fit.model.maximum_likelihood().profile("r", [0.3, 0.4])),
}


@pytest.fixture(scope="module")
def awkward(stock, schaefer):
    named = stock.replace(name=NAME, unit=NAME, index={NAME: stock.index["cpue"]})
    return schaefer.replace(named).fit(500, seed=1, engine="integrate")


@pytest.mark.parametrize("name", plots.__all__)
def test_every_plot_draws_users_text_as_text_and_labels_its_axes(awkward, name):
    figure = PLOTS[name](awkward)
    figure.canvas.draw()
    assert all(
        ax.get_xlabel() and (ax.get_ylabel() or name in ("methods", "sensitivity"))
        for ax in figure.axes
    )
    plt.close(figure)


def test_a_plot_draws_the_fits_numbers_into_the_given_axes(catch_msy):
    figure, (left, right) = plt.subplots(1, 2)
    assert (
        plots.trajectory(catch_msy, "biomass", ax=left) is plots.r_k(catch_msy, ax=right) is figure
    )
    np.testing.assert_allclose(
        left.lines[0].get_ydata(), catch_msy.draws["biomass"].median(["chain", "draw"])
    )
    assert left.get_ylabel() == "Biomass (t)"
    assert "failed pairs" in right.get_legend_handles_labels()[1]
    plt.close(figure)


def test_the_production_curves_peak_at_msy(stock):
    fit = bc.OCOM(stock, r=0.3, final_b_k=0.5, shape="fox").fit(10, seed=0)
    for curve in (diagnostics.production_curve(fit), diagnostics.yield_curve(fit)):
        assert curve["q50"].max() == pytest.approx(np.median(fit.draws["MSY"]), rel=1e-3)
