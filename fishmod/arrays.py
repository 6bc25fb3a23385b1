"""The type of the arrays that pass between the parts: values, positions or masks."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
