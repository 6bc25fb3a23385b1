"""The records of one species, which two systems of codes may name."""

import numbers
import re
from collections.abc import Iterable, Sequence

import numpy as np

from fishmod.plugin import Array, DataError, Diagnostic, Table, listing, warn
from fishmod_horvitz_thompson.datras.records import among, lines_in_words

Species = int | str | Iterable[int | str]

_APHIA = "ValidAphiaID"
_SYSTEMS = {"T": "T (TSN)", "W": "W (AphiaID)"}


def species_codes(species: Species) -> list[str]:
    given = [species] if isinstance(species, str) or not isinstance(species, Iterable) else species
    found = [
        isinstance(each, str | numbers.Real) and re.fullmatch(r"(\d+)(\.0)?", str(each).strip())
        for each in given
    ]
    if not found or not all(found):
        raise DataError(
            f"species must be a code, such as 126436 for cod, or a list of codes, not {species!r}. "
            "The World Register of Marine Species gives each species' AphiaID."
        )
    return [each[1] for each in found if each]


def of_species(lengths: Table, ages: Table, codes: Sequence[str]) -> tuple[Table, Table]:
    """By ValidAphiaID alone where there is one, since SpecCode mixes TSN and AphiaID."""
    blocks = (lengths, ages)
    matches = [among(each, _APHIA if each.find(_APHIA) else "SpecCode", codes) for each in blocks]
    if not matches[0].any():
        raise DataError(f"no HL record is of species {listing(codes)}. {_way_out(lengths, codes)}")
    own = lengths.take(matches[0]), ages.take(matches[1])
    known = _values(own, "SpecCode") | _values(own, _APHIA)
    if unseen := [code for code in codes if code not in known]:
        message = f"Codes in species that no record has: {len(unseen)} ({listing(unseen)})."
        warn(Diagnostic("absent_rows", f"{message} Check them."))
    _doubt_systems(blocks, matches)
    _doubt_blanks(blocks, [*codes, *known])
    return own


def _values(blocks: Iterable[Table], field: str) -> set[str]:
    having = [each for each in blocks if each.find(field)]
    return {value for each in having for value in each.series(field).dropna().unique()}


def _way_out(lengths: Table, codes: Sequence[str]) -> str:
    if not lengths.find(_APHIA):
        systems = [_SYSTEMS.get(each, each) for each in sorted(_values([lengths], "SpecCodeType"))]
        of_type = f", of type {' and '.join(systems)}" if systems else ""
        return f"The file has no ValidAphiaID, so give its SpecCode{of_type}."
    if fitting := sorted(_values([lengths.take(among(lengths, "SpecCode", codes))], _APHIA)):
        shown = fitting[0] if len(fitting) == 1 else f"[{', '.join(fitting)}]"
        return f"That is a SpecCode, but the file is matched by AphiaID: pass species={shown}."
    commonest = lengths.series(_APHIA).value_counts().index
    return (
        f"The file is matched by ValidAphiaID, of which the commonest are {listing(commonest, 5)}."
    )


def _doubt_systems(blocks: Sequence[Table], matches: Sequence[Array]) -> None:
    pairs = [
        (each, rows) for each, rows in zip(blocks, matches, strict=True) if not each.find(_APHIA)
    ]
    own = [each.take(rows) for each, rows in pairs]
    matched = _values(own, "SpecCodeType") & set(_SYSTEMS)
    if len(matched) == 1 and _values([each for each, _ in pairs], "SpecCodeType") >= set(_SYSTEMS):
        (found,), (other,) = matched, set(_SYSTEMS) - matched
        message = (
            f"The file has species codes of two types, but all {sum(map(len, own)):,} records that "
            f"match are of type {_SYSTEMS[found]}. Any under a code of type {_SYSTEMS[other]} are "
            "left out, and their hauls look empty. List both codes, as in species=[164712, 126436] "
            "for cod."
        )
        warn(Diagnostic("rows_left_out", message))


def _doubt_blanks(blocks: Sequence[Table], codes: Sequence[str]) -> None:
    counts = [
        f"{each.name} {lines_in_words(each, lost)}"
        for each in blocks
        if each.find(_APHIA)
        and np.any(lost := each.missing(_APHIA) & among(each, "SpecCode", codes))
    ]
    if counts:
        message = (
            "Records that have the species' SpecCode but no ValidAphiaID are left out, which may "
            f"lower the total: {'; '.join(counts)}. Fill it in."
        )
        warn(Diagnostic("rows_left_out", message))
