"""The tables of a trawl survey from an exchange file of DATRAS, the trawl database of ICES."""

from fishmod_horvitz_thompson.datras.reading import read_datras

__all__ = ["read_datras"]
