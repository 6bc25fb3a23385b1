"""One column of a text file as spans of its bytes, so that no cell need become a Python string."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishmod.arrays import Array

WIDEST = 64  # longer cells are handled one by one; as many spare bytes end the content
_BLOCK = 16_384  # rows at a time, which stay in the processor's cache
_FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], dtype="<u8")
_MIXERS = np.random.default_rng(0).integers(2**64, size=(WIDEST // 8, 2), dtype=np.uint64) | 1


@dataclass(frozen=True)
class Cells:
    """Where each cell's text lies, inside any quotes."""

    content: bytearray
    starts: Array
    lengths: Array

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, rows: Array | slice) -> "Cells":
        return Cells(self.content, self.starts[rows], self.lengths[rows])

    def sample(self) -> "Cells":
        """About 2,000 cells, evenly spread."""
        return self.take(slice(None, None, max(len(self) // 2000, 1)))

    def texts(self) -> list[str]:
        spans = zip(self.starts.tolist(), self.lengths.tolist(), strict=True)
        return [self._text(start, length) for start, length in spans]

    def _text(self, start: int, length: int) -> str:
        text = self.content[start : start + length].decode().replace("\r\n", "\n")
        return text.replace('""', '"') if self.content[start - 1] == ord('"') else text

    def blocks(self) -> Iterator[tuple[slice, Array]]:
        """Runs of rows, and their bytes as a matrix that is padded with zeros."""
        for first in range(0, len(self), _BLOCK):
            rows = slice(first, first + _BLOCK)
            lengths = self.lengths[rows]
            width = min(8 * max(-(-int(lengths.max()) // 8), 1), WIDEST)
            # The bytes from each position onwards, as one item; this copies nothing.
            size = len(self.content) - width + 1
            windows = np.ndarray((size,), f"V{width}", self.content, strides=(1,))
            words = windows[self.starts[rows]].view("<u8").reshape(len(lengths), -1)
            for i in range(int(lengths.min()) // 8, width // 8):
                words[:, i] &= _FIRST_BYTES.take(lengths - 8 * i, mode="clip")
            yield rows, words.view(np.uint8)

    def digests(self, blur: Callable[[Array], Array] | None = None) -> Array:
        """64 bits for each cell, equal where the bytes are equal after ``blur``.

        Up to eight bytes are their own digest. Longer cells are hashed, and the odds that any two
        of a million distinct ones collide are one in thirty million.
        """
        digests = np.zeros(len(self), np.uint64)
        for rows, matrix in self.blocks():
            words = (matrix if blur is None else blur(matrix)).view("<u8")
            digest = digests[rows]
            digest += words[:, 0]
            for word, (first, second) in zip(words.T[1:], _MIXERS, strict=False):
                mixed = word * first
                mixed ^= mixed >> np.uint64(32)
                mixed *= second
                digest += mixed
        long = np.flatnonzero(self.lengths > WIDEST)
        if len(long):
            digests[long] = pd.util.hash_array(np.array(self.take(long).texts(), dtype=object))
        return digests

    def grouped(self, blur: Callable[[Array], Array] | None = None) -> tuple[Array, "Cells"]:
        """A code for each cell, and the first cell that has each code."""
        codes, distinct = pd.factorize(self.digests(blur), size_hint=1024)
        codes = codes.astype(np.min_scalar_type(len(distinct)))
        # Codes are given out in order, so a first cell is one that raises the highest so far.
        highest = np.maximum.accumulate(codes)
        firsts = np.searchsorted(highest, np.arange(len(distinct), dtype=codes.dtype))
        return codes, self.take(firsts)
