"""Schaefer's (1951) sockeye and the Fraser River pink salmon, after Banneheka (1995)."""

import warnings

from matplotlib import pyplot

import fishmod as fm

warnings.simplefilter("ignore", fm.FishmodWarning)  # each summary prints its own diagnostics
sockeye, pink = fm.datasets.load_sockeye(), fm.datasets.load_pink_salmon()

# Darroch's pooling gives a usable total, but impossible strata.
print(fm.TagRecovery("~ stratum", fm.datasets.load_sockeye_4x4()).fit("darroch").summary())

# Left to itself, fishmod pools only until the fit is admissible.
model = fm.PooledRecovery("~ stratum", sockeye, row_groups="auto", column_groups="auto")
pooled = model.fit()
print(pooled.summary())
print(model.path().drop(columns="remark").round(), end="\n\n")

# Logical poolings keep one table, so AIC can rank them.
weeks = {"one rate": [1] * 8, "early, late": [1] * 5 + [2] * 3, "three": [1, 1, 1, 2, 2, 3, 3, 3]}
fits = {
    name: fm.PooledRecovery("~ stratum", sockeye, row_groups=groups, row_pooling="logical").fit()
    for name, groups in weeks.items()
}
print(
    fm.compare(fits, "aic")[["n_params", "delta", "weight", "estimate", "se"]].round(2), end="\n\n"
)

# The pink salmon were recovered in six areas, across which weeks must not be merged.
areas = [name[:2] for name in pink.columns[1:-1]]
poor = fm.PooledRecovery(
    "~ stratum", pink, row_groups="auto", column_groups="auto", column_blocks=areas
).fit()
print(poor.summary())

figure, (left, right) = pyplot.subplots(1, 2, figsize=(13, 4.5), layout="constrained")
pooled.plot("path", ax=left).set_title("Sockeye, from no pooling to complete pooling")
by_area = fm.PooledRecovery(
    "~ stratum", pink, row_groups=[1, 2, 2, 3, 4, 4], column_groups="threshold", column_blocks=areas
)
by_area.fit().plot("residuals", ax=right).set_title("Pink salmon: the model does not fit")
figure.savefig("salmon_tagging.png")
