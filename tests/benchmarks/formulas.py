"""Our assembly of a design matrix against formulaic's.

Either way fishmod reads and checks each variable, since formulaic runs a formula as Python and
recodes unseen levels. So both sides start from the checked variables, and only the assembly
differs. formulaic by itself, with no checks, is timed too.

Milliseconds of CPU time on one core of an AMD EPYC, with formulaic 1.2.2 and pandas 3.1:

    Formula      Rows   Ours   Through formulaic   From its spec   Unchecked
    short         100    1.5                 2.7             2.5         1.5
                1,000    1.7                 2.9             2.6         2.1
            1,000,000    122                  97             144          48
    long          100    4.2                 7.2             6.3         5.2
                1,000    4.1                 7.7             6.9         4.9
            1,000,000    352                 660             479         335
"""

from measuring import seconds  # isort: skip
import formulaic
import numpy as np
import pandas as pd

from fishmod.formula.variables import Factor
from fishmod.plugin import Formula, Table

FORMULAS = ["~ length + gear", "~ C(gear, contr.sum) * length + sex * bs(depth, df=4)"]


def simulated(rows):
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "length": rng.normal(30, 5, rows),
            "depth": rng.uniform(1, 9, rows),
            "gear": rng.choice(["fyke", "gill", "seine", "trap"], rows),
            "sex": rng.choice(["female", "male"], rows),
        }
    )


def checked_variables(design, table):
    """The variables under placeholder names, as formulaic would be given them."""
    evaluation = design._evaluation(design.terms.variables, table, None, None)
    factors, numbers = {}, {}
    for i, variable in enumerate(design.variables):
        values = variable.read(evaluation)
        if isinstance(variable, Factor):
            factors[f"v{i}"] = pd.Categorical.from_codes(values, range(len(variable.levels)))
        else:
            numbers[f"v{i}"] = values if variable.width else values[:, 0]
    return pd.DataFrame(factors), numbers


def through_formulaic(design, table, spec=None):
    frame, context = checked_variables(design, table)
    written = []
    for i, variable in enumerate(design.variables):
        is_sum = "contr.sum" in variable.node.text
        written.append(f"C(v{i}, contr.sum)" if is_sum else f"v{i}")
    if spec is not None:
        return spec.get_model_matrix(frame, context=context)
    terms = [":".join(written[i] for i in term) for term in design.terms.terms]
    formula = formulaic.Formula(" + ".join(terms))
    return formula.get_model_matrix(frame, context=context, output="numpy", na_action="ignore")


def side_by_side(text, rows):
    data, repeats = simulated(rows), 3 if rows > 10_000 else 50
    design = Formula(text).design(Table(data))
    ours, matrix = seconds(lambda: design.matrix(Table(data)), repeats)
    first, peer = seconds(lambda: through_formulaic(design, Table(data)), repeats)
    np.testing.assert_allclose(matrix, peer, atol=1e-9)
    again, _ = seconds(lambda: through_formulaic(design, Table(data), peer.model_spec), repeats)
    alone, _ = seconds(lambda: formulaic.model_matrix(text, data, output="numpy"), repeats)
    print(
        f"{rows:>9,} rows: ours {1000 * ours:.1f} ms; through formulaic {1000 * first:.1f}, or "
        f"{1000 * again:.1f} from its spec; formulaic unchecked {1000 * alone:.1f}",
        flush=True,
    )


if __name__ == "__main__":
    for text in FORMULAS:
        print(text)
        for rows in (100, 1000, 1_000_000):
            side_by_side(text, rows)
