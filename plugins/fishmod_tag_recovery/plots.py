"""The recoveries beside those that a fit expects, and their table coloured by its residuals."""

from typing import Any

import numpy as np

from fishmod.plugin import Array, plot_counts
from fishmod_tag_recovery.methods.solution import Solution


def draw_recoveries(solution: Solution, ax: Any) -> None:
    """The tags recovered in each sample or, where sizes are at recovery, from each release."""
    table = solution.table
    by_release = solution.stage == "recovery" or solution.method == "replicates"
    if by_release:
        strata, handled, axis = table.tagging, table.released, 1
        expected, title = _from_each_release(solution), "from each release"
    else:
        strata, handled, axis = table.recovery, table.examined, 0
        expected, title = _in_each_sample(solution), "in each sample"
    observed = table.recovered.sum(axis=axis)
    plot_counts(ax, strata, observed, expected)
    fit = ax.lines[-1]
    if solution.method == "darroch_constrained":
        fit.set_label("expected at the mean survival")
    # A square table is fitted exactly, so this is what shows whether its strata differ.
    pooled = handled * observed.sum() / handled.sum()
    if solution.method != "chapman" and not np.allclose(pooled, expected, rtol=1e-4):
        ax.plot(fit.get_xdata(), pooled, "x", color="0.2", label="if all strata were alike")
    ax.set(ylabel="Tags recovered", title=f"Tags recovered {title}, and the fit")
    ax.legend()


def _in_each_sample(solution: Solution) -> Array:
    """The fish examined, times the tagged share that the estimated sizes imply."""
    table = solution.table
    if solution.stage is None:
        return table.examined * table.released.sum() / solution.total
    if solution.method == "ml" and solution.fitted is not None:
        return solution.fitted[:-1].sum(axis=0)
    implied = (solution.sizes / table.released) @ table.recovered
    return table.examined * _share(table.recovered.sum(axis=0), implied)


def _from_each_release(solution: Solution) -> Array:
    """The tags released, times the share recovered of those that are estimated to arrive."""
    table = solution.table
    if solution.stage is None and table.subgroups is not None:
        each = [np.linalg.solve(fates[:, :-1], fates.sum(axis=1)) for fates in table.subgroups]
        per_fish_examined = np.mean(each, axis=0)
    else:
        per_fish_examined = solution.sizes / table.examined
    arrived = table.recovered @ per_fish_examined
    return table.released * _share(table.recovered.sum(axis=1), arrived)


def _share(part: Array, whole: Array) -> Array:
    """A moment estimate may leave a stratum with no fish, and then nothing is expected of it."""
    return part / np.where(whole > 0, whole, np.nan)


def draw_table(solution: Solution, ax: Any) -> None:
    """Pearson residuals from the fit or, where that is exact or has none, from complete mixing."""
    table, fitted = solution.table, solution.fitted
    observed = np.vstack([table.recovered, table.unmarked])
    source = f"the {solution.method} fit"
    if fitted is None or np.allclose(fitted, observed, rtol=1e-6, atol=1e-6):
        tagged = table.recovered.sum() / observed.sum()
        shares = np.append(tagged * table.released / table.released.sum(), 1 - tagged)
        fitted, source = np.outer(shares, table.examined), "complete mixing"
    residuals = (observed - fitted) / np.sqrt(np.where(fitted > 0, fitted, 1))
    # No fish is expected in an impossible cell, so it has no residual.
    residuals[:-1][table.impossible] = 0.0
    reach = max(3.0, np.abs(residuals).max())
    image = ax.imshow(residuals, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="Pearson residual")
    s, t = table.shape
    if max(s, t) <= 20:
        for (i, j), count in np.ndenumerate(observed):
            colour = "white" if abs(residuals[i, j]) > 0.6 * reach else "black"
            ax.text(
                j, i, f"{count:.0f}", ha="center", va="center", color=colour, size=min(9, 85 / t)
            )
    ax.axhline(s - 0.5, color="black", linewidth=1)
    ax.set_xticks(range(t), list(map(str, table.recovery)), rotation=90 if t > 10 else 0)
    ax.set_yticks(range(s + 1), [*map(str, table.tagging), "unmarked"])
    ax.set(xlabel="recovery stratum", ylabel="tagging stratum", title=f"Residuals from {source}")
