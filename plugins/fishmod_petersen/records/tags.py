"""Which animal each capture is of."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Table, listing

_NO_TAG = ("none", "notag", "untagged", "unmarked", "unknown", "n/a", "nan", "-", "--", "?")
# These could be true tags, unless far more captures bear them than bear any other.
_CODES = ("0", "-1", "-9", "-99", "-999", "-9999", "999", "9999", "99999", "na", "nt", "x")


def read_tags(table: Table, column: str, diagnostics: list[Diagnostic]) -> pd.Categorical:
    """Each row's tag, whatever its case and spaces; missing for a fish that had none."""
    labels = table.labels(column, allow_missing=True)
    keys = pd.Index(
        ["".join(str(tag).split()).casefold() for tag in labels.categories], dtype=object
    )
    captures = np.bincount(labels.codes + 1, minlength=len(keys) + 1)[1:]
    coded = keys.isin(_CODES)
    untagged = keys.isin(_NO_TAG) | (coded & (captures > 2 * captures[~coded].max(initial=1)))
    same, _ = pd.factorize(keys)
    first = np.unique(same, return_index=True)[1][same]
    codes = np.append(np.where(untagged, -1, first), -1)[labels.codes]
    tags = pd.Categorical.from_codes(codes, labels.categories).remove_unused_categories()
    diagnostics += _spellings(table.series(column), codes)
    return tags


def _spellings(written: pd.Series, codes: Array) -> list[Diagnostic]:
    if written.dtype.kind in "iuf":
        return []
    spelled = pd.DataFrame({"tag": codes, "text": written.astype(str)})[
        codes >= 0
    ].drop_duplicates()
    several = spelled[spelled["tag"].duplicated(keep=False)].groupby("tag")["text"]
    if not several.ngroups:
        return []
    sets = [" and ".join(map(repr, texts)) for _, texts in several]
    message = (
        f"Tags that differ only in case or spaces are taken for one animal: {listing(sets, 5)}. "
        "If they are different animals, give them different tags."
    )
    return [Diagnostic("similar_labels", message)]
