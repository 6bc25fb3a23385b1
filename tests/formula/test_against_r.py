import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fishmod.plugin import Formula, Table

HERE = Path(__file__).parent
MATRICES = json.loads((HERE / "r_matrices.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("text", MATRICES)
def test_columns_equal_rs_on_the_data_and_on_new_rows(text):
    data = pd.read_csv(HERE / "table.csv")
    new = data.iloc[[1, 4, 8, 15]].assign(x=[0.5, 3.3, 7, 14])
    design = Formula(text).design(Table(data))
    for rows, expected in ((data, "fit"), (new, "new")):
        np.testing.assert_allclose(design.matrix(Table(rows)), MATRICES[text][expected], atol=1e-9)
