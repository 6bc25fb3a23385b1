"""The table of recoveries, coloured by its residuals."""

from typing import Any

import numpy as np

from fishmod_tag_recovery.methods.solution import Solution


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
