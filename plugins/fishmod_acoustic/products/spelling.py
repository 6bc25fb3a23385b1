"""Labels of factors and pairs that differ only in case, and would each enter the product."""

import numpy as np

from fishmod.plugin import Diagnostic, Table, listing

# N and n may well be two quantities.
_LONGEST_SYMBOL = 2


def in_one_case(table: Table, diagnostics: list[Diagnostic]) -> Table:
    """The table with one spelling for each word among its factors and pairs."""
    for column in table.role_columns("factor", "pair"):
        labels = table.labels(column)
        spellings: dict[str, list[int]] = {}
        for code, label in enumerate(labels.categories):
            spellings.setdefault(str(label).casefold().rstrip("."), []).append(code)
        merged = np.arange(len(labels.categories))
        for word, codes in spellings.items():
            if len(codes) == 1:
                continue
            reading = "are kept apart. If they are one, spell them alike"
            if len(word) > _LONGEST_SYMBOL:
                merged[codes] = codes[0]
                reading = "are taken for one. If they are not, give them different names"
            names = listing(map(repr, labels.categories[codes]))
            message = f"In {table.name}, column {column!r}, the labels {names} {reading}."
            diagnostics.append(Diagnostic("similar_labels", message))
        if len(set(merged)) < len(merged):
            table = table.assign({column: labels.categories[merged[labels.codes]]})
    return table
