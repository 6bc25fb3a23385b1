"""How a trawl survey's time grows with its years, and read_datras against pandas.read_csv."""

from measuring import peak_megabytes, seconds  # isort: skip
import io

import numpy as np
import pandas as pd

import fishmod as fm
from fishmod_horvitz_thompson import read_datras

STRATA, HAULS, FISH, AGED = 50, 300, 30_000, 2_000  # in each year
SPECIES = 10


def survey(years):
    """The fish, hauls, strata and key. Haul labels start again each year."""
    rng = np.random.default_rng(1)
    year = 1990 + np.arange(years)

    def sample(size):
        age = np.minimum(rng.geometric(0.3, years * size), 15)
        length = rng.normal(100 * (1 - np.exp(-0.2 * age)), 3).round().clip(5)
        haul = rng.integers(0, HAULS, len(age))
        return pd.DataFrame({"year": year.repeat(size), "haul": haul, "length": length, "age": age})

    haul = np.tile(np.arange(HAULS), years)
    hauls = pd.DataFrame({"year": year.repeat(HAULS), "haul": haul, "stratum": haul % STRATA})
    hauls["wing_area"] = rng.uniform(0.05, 0.08, len(hauls))
    strata = pd.DataFrame({"stratum": range(STRATA), "area": 3000.0})
    return sample(FISH).drop(columns="age"), hauls, strata, sample(AGED)


def at_age(formula, fish, hauls, strata, key):
    return fm.TrawlSurvey(formula, fish, hauls=hauls, strata=strata, key=key).fit().summary_frame()


def growth(name, formula, short, long):
    few = many = np.inf
    for _ in range(5):  # in turn, so that a busy spell slows both
        few = min(few, seconds(lambda: at_age(formula, *short), 2)[0])
        many = min(many, seconds(lambda: at_age(formula, *long), 1)[0])
    print(
        f"{name}: 3 years {few:.3f} s, 30 years and {len(long[0]):,} fish {many:.2f} s, "
        f"{many / few:.1f} times as long (target 11 at most); peak {peak_megabytes():.0f} MB",
        flush=True,
    )


def untidy(fish, hauls, strata, key):
    """As from DATRAS: long labels, aged fish without a haul, and five strata with one haul."""

    def labelled(table):
        return table.assign(haul=table["year"].astype(str) + ":1:DK:" + table["haul"].astype(str))

    hauls = hauls.assign(stratum=hauls["stratum"].where(hauls["haul"] >= 5, STRATA + hauls["haul"]))
    strata = pd.DataFrame({"stratum": range(STRATA + 5), "area": 3000.0})
    return labelled(fish), labelled(hauls), strata, key.drop(columns="haul")


def exchange_blocks():
    """The survey of 30 years as the text of HH, HL and CA, with a record for each fish."""
    fish, hauls, _, key = survey(30)

    def block(kind, table, **own):
        haul = {"Quarter": 1, "Country": "DK", "Ship": "26D4", "Gear": "GOV", "Year": table["year"]}
        haul |= {"StNo": table["haul"], "HaulNo": table["haul"], "SweepLngt": 60, "GearExp": -9}
        if kind != "HH":
            code = 126430 + np.arange(len(table)) % SPECIES
            own |= {"SpecCodeType": "W", "SpecCode": code, "ValidAphiaID": code, "Sex": -9}
            own |= {"LngtCode": 1, "LngtClass": table["length"].astype(int)}
        frame = pd.DataFrame({"RecordType": kind, "Survey": "NS-IBTS", **haul, **own})
        return frame.assign(DateofCalculation=20200101).to_csv(index=False).encode()

    gear = {"HaulDur": 30, "Distance": 3500, "WingSpread": 20, "DoorSpread": 80}
    catch = {
        "TotalNo": "10.00",
        "CatIdentifier": 1,
        "NoMeas": 10,
        "SubWgt": 900,
        "CatCatchWgt": 900,
    }
    return [
        block("HH", hauls, HaulVal="V", DataType="R", StatRec=hauls["stratum"], **gear),
        block("HL", fish, SpecVal=1, SubFactor="1.0000", HLNoAtLngt="1.00", **catch),
        block("CA", key, AgeRings=key["age"], CANoAtLngt=1),
    ]


def reading():
    blocks = exchange_blocks()
    text = b"".join(blocks)
    peer, _ = seconds(lambda: [pd.read_csv(io.BytesIO(each)) for each in blocks], 3)
    ours, (fish, _, _) = seconds(lambda: read_datras(io.BytesIO(text), 126436), 3)
    assert len(fish) == 30 * FISH / SPECIES
    print(
        f"read_datras, {text.count(10):,} lines and {len(text) / 1e6:.0f} MB: {ours:.2f} s, "
        f"{ours / peer:.1f} times read_csv on the blocks cut apart beforehand"
    )


if __name__ == "__main__":
    short, long = survey(3), survey(30)
    growth("By age, with key=", "~ age", short, long)
    growth("The same with labels of text and single hauls", "~ age", untidy(*short), untidy(*long))
    growth("By stratum and age", "~ stratum + age", short, long)
    reading()
