"""read_datras."""

from collections.abc import Mapping, Sequence

import pandas as pd

from fishmod.plugin import DataError, choose, constant
from fishmod_horvitz_thompson.datras import hauls as haul_records
from fishmod_horvitz_thompson.datras.blocks import read_blocks
from fishmod_horvitz_thompson.datras.catches import fish_table, known_catches
from fishmod_horvitz_thompson.datras.lengths import common_width
from fishmod_horvitz_thompson.datras.otoliths import age_table, aged_fish
from fishmod_horvitz_thompson.datras.records import among, texts, with_hauls
from fishmod_horvitz_thompson.datras.source import Source, text_of
from fishmod_horvitz_thompson.datras.species import Species, of_species, species_codes
from fishmod_horvitz_thompson.datras.swept_area import checked_fill

Tables = tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]


def read_datras(
    path: Source,
    species: Species,
    *,
    valid: str | Sequence[str] = ("V",),
    stratum: str = "rectangle",
    length_class: float | None = None,
    fill: Mapping[str, float] | None = None,
) -> Tables:
    """One species' catch, hauls and aged fish for ``TrawlSurvey``, from a DATRAS exchange file.

    Each kind of loss or repair gives one warning, with a count and examples.

    Parameters
    ----------
    path
        A CSV file with the blocks HH, HL and CA, or the zip that holds it.
    species
        An AphiaID, or a SpecCode if the file has no AphiaIDs; or a list of codes, which are pooled.
    valid
        The values of HaulVal to keep. In the Baltic add "N", for hauls without oxygen.
    stratum
        Whether a haul's stratum is its "rectangle" or its "depth_stratum".
    length_class
        The width of the length classes in cm; by default the narrowest that suits every record.
    fill
        Metres for any of "distance", "wing_spread" and "door_spread", where a haul lacks them.

    Returns
    -------
    fish, hauls, ages : pandas.DataFrame
        For ``data``, ``hauls=`` and ``key=``. Lengths are in cm, and swept areas in km².

    Examples
    --------
    >>> import io
    >>> from fishmod_horvitz_thompson import read_datras
    >>> key, haul = "RecordType,Year,Quarter,Country,Ship,Gear,StNo,HaulNo", "2020,1,DK,S,GOV,7,1"
    >>> exchange = f'''{key},HaulVal,HaulDur,DataType,StatRec,Distance,WingSpread,DoorSpread
    ... HH,{haul},V,30,R,45E9,3500,20,80
    ... {key},ValidAphiaID,SpecVal,SubFactor,LngtCode,LngtClass,HLNoAtLngt
    ... HL,{haul},126436,1,2.5,1,31,4
    ... '''
    >>> fish, hauls, ages = read_datras(io.BytesIO(exchange.encode()), species=126436)
    >>> fish[["haul", "length", "freq", "raise"]]
                      haul  length  freq  raise
    0  2020:1:DK:S:GOV:7:1    31.0     4    2.5
    """
    codes, kept, metres = (
        species_codes(species),
        haul_records.validity_codes(valid),
        checked_fill(fill),
    )
    choose("stratum", stratum, haul_records.STRATA)
    if length_class is not None:
        length_class = constant("length_class", length_class, positive=True, maximum=1000)
    try:
        return _tables(path, codes, kept, stratum, length_class, metres)
    except DataError as error:
        name = getattr(path, "name", "the file") if hasattr(path, "read") else path
        raise DataError(f"Cannot read {name}: {error}") from error


def _tables(
    path: Source,
    codes: Sequence[str],
    valid: Sequence[str],
    stratum: str,
    length_class: float | None,
    fill: Mapping[str, float],
) -> Tables:
    blocks = read_blocks(text_of(path))
    hauls, lengths, ages = (with_hauls(blocks[kind]) for kind in ("HH", "HL", "CA"))
    haul_records.require_matching(hauls, lengths)
    lengths, ages = of_species(lengths, ages, codes)
    lengths, hauls = known_catches(lengths, haul_records.valid_hauls(hauls, valid))
    haul_records.doubt_empty(hauls, ~among(hauls, "haul", texts(lengths, "haul")))
    ages = aged_fish(ages)
    width = common_width([lengths, ages], length_class)
    fish, key = fish_table(lengths, width), age_table(ages, hauls, width)
    # By this TrawlSurvey knows a length of 0 for the lowest class, and not for a missing value.
    fish.attrs["length_class"] = key.attrs["length_class"] = width / 10
    return fish, haul_records.haul_table(hauls, stratum, fill), key
