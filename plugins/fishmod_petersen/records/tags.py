"""Which animal each capture is of."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Table, listing

_NO_TAG = re.compile(
    r"(no|not|un)(tag|tagged|pit|mark|marked|read|readable|known|scan|scanned)|"
    r"none|n/a|nan|null|unk|unkn|(tag)?(lost|shed|missing)(tag)?|[\W_]*"
)
# These could be true tags, unless far more captures bear them than bear any other.
_CODE = re.compile(r"0+|-1|-9+|999+|na|nt|nr|x+")
_SEPARATORS = re.compile(r"[\s._'\u2019`-]+")
_NOT_WITHIN_A_NUMBER = re.compile(r"(?<!\d)-|-(?!\d)")
_LEADING_ZEROS = re.compile(r"^([a-z]*)0+(?=.)")
# In characters: a PIT code, the ending that surely names one, and an ending that may.
_PIT, _SURE_ENDING, _POSSIBLE_ENDING = 10, 8, 6
_SEVERAL = 3


def read_tags(table: Table, column: str, diagnostics: list[Diagnostic]) -> pd.Categorical:
    """Each row's tag, however it was typed; missing for a fish that had none."""
    labels = table.labels(column, allow_missing=True)
    texts = ["".join(str(tag).split()).casefold() for tag in labels.categories]
    captures = np.bincount(labels.codes + 1, minlength=len(texts) + 1)[1:]
    untagged = _are_no_tags(texts, captures)
    tagged = [text for text, none in zip(texts, untagged, strict=True) if not none]
    when = table.labels(table.require("occasion")).codes
    keys = _keys(tagged, diagnostics, unpadded=_lost_their_zeros(texts, labels.codes, when))
    same, _ = pd.factorize(pd.Index([keys.get(text, "") for text in texts], dtype=object))
    first = np.unique(same, return_index=True)[1][same]
    codes = np.append(np.where(untagged, -1, first), -1)[labels.codes]
    tags = pd.Categorical.from_codes(codes, labels.categories).remove_unused_categories()
    diagnostics += _spellings(table.series(column), codes)
    diagnostics += _possible_codes(tagged, captures[~untagged])
    return tags


def _are_no_tags(texts: list[str], captures: Array) -> Array:
    said = np.array([bool(_NO_TAG.fullmatch(_SEPARATORS.sub("", text))) for text in texts], bool)
    coded = np.array([bool(_CODE.fullmatch(text)) for text in texts], bool)
    return said | (coded & (captures > 2 * captures[~coded & ~said].max(initial=1)))


def _possible_codes(texts: list[str], captures: Array) -> list[Diagnostic]:
    """A finding for a recaptured word among numbered tags, or a 9999 that ends no series."""
    words = {text for text in texts if re.fullmatch(r"\D*[g-z]\D*", text)}
    odd = words if 20 * len(words) < len(texts) else set()
    for nines in (text for text in texts if re.fullmatch(r"9{4,}|0{4,}", text)):
        if sum(len(text) == len(nines) and text[:-2] == nines[:-2] for text in texts) == 1:
            odd.add(nines)
    recaptured = [text for text, n in zip(texts, captures, strict=True) if n > 1 and text in odd]
    if not recaptured:
        return []
    message = (
        f"The tag {listing(map(repr, recaptured))} is unlike the others, and is taken for one "
        "animal that was recaptured. If it is a code for a missing tag, make it a blank."
    )
    return [Diagnostic("missing_code", message)]


def _lost_their_zeros(texts: list[str], codes: Array, when: Array) -> bool:
    """Whether 007 is 7: so it is if there are several such pairs, and none meets on an occasion."""
    if not any(_LEADING_ZEROS.match(text.replace("-", "")) for text in texts):
        return False
    padded = np.array([*map(_key, texts)], dtype=object)
    plain = np.array([*map(_unpadded, padded)], dtype=object)
    rows = pd.DataFrame({"padded": padded[codes], "plain": plain[codes], "when": when})[codes >= 0]
    together = rows.drop_duplicates().duplicated(["plain", "when"]).any()
    return len(set(padded)) - len(set(plain)) >= _SEVERAL and not together


def _unpadded(key: str) -> str:
    return _LEADING_ZEROS.sub(r"\1", key) if "0" in key else key


def _key(text: str) -> str:
    """The tag without its punctuation; but 1-23 is not 12-3, nor -1 the tag 1."""
    bare = _SEPARATORS.sub("", text)
    if len(bare) < _PIT and bare != text:
        sign = "-" if text.startswith("-") else ""
        bare = sign + _NOT_WITHIN_A_NUMBER.sub("", _SEPARATORS.sub("-", text))
    return bare if len(bare) < _PIT else _unpadded(bare)


def _keys(texts: list[str], diagnostics: list[Diagnostic], *, unpadded: bool) -> dict[str, str]:
    """One key for all the spellings of a tag, and a finding for those that only may be such."""
    keys = {text: _unpadded(_key(text)) if unpadded else _key(text) for text in texts}
    written = {key: text for text, key in keys.items()}
    alike = [(key, key.replace("-", "")) for key in written if "-" in key[1:]]
    padded = [(key, _unpadded(key)) for key in written if _unpadded(key) != key]
    # One tag alone shows no padded series from which zeros could have been lost.
    alike += padded if len(padded) > 1 else []
    bare = {text: _SEPARATORS.sub("", text) for text in texts}
    pits = [key for key in written if len(key) > _PIT + 1]
    whole = {}
    for length in {len(each) for each in bare.values() if len(each) >= _POSSIBLE_ENDING}:
        ending_in = defaultdict(list)
        for pit in (pit for pit in pits if len(pit) > length):
            ending_in[pit[-length:]].append(pit)
        short = [text for text in texts if len(bare[text]) == length]
        endings = [text for text in short if bare[text] in ending_in]
        # Among many short tags, a few match the end of some PIT code by chance.
        for text in endings if length >= _SURE_ENDING or 10 * len(endings) > len(short) else []:
            matches = ending_in[bare[text]]
            if len(matches) == 1 and length >= _SURE_ENDING:
                whole[keys[text]] = matches[0]
            else:
                alike += [(keys[text], pit) for pit in matches]
    if pairs := [f"{written[a]!r} and {written[b]!r}" for a, b in alike if b in written]:
        message = (
            "Tags that may be one, cut short or typed without its punctuation or zeros, are taken "
            f"for different animals: {listing(pairs, 5)}. If they are one animal, type them alike."
        )
        diagnostics.append(Diagnostic("similar_labels", message))
    return {text: whole.get(key, key) for text, key in keys.items()}


def _spellings(written: pd.Series, codes: Array) -> list[Diagnostic]:
    spelled = pd.DataFrame({"tag": codes, "text": written})[codes >= 0].drop_duplicates()
    spelled = spelled.astype({"text": str}).drop_duplicates()
    several = spelled[spelled["tag"].duplicated(keep=False)].groupby("tag")["text"]
    if not several.ngroups:
        return []
    sets = [" and ".join(map(repr, texts)) for _, texts in several]
    message = (
        "Tags that differ only in case, spaces, punctuation, leading zeros or the start of a PIT "
        f"code are taken for one animal: {listing(sets, 5)}. If they are different animals, give "
        "them different tags."
    )
    return [Diagnostic("similar_labels", message)]
