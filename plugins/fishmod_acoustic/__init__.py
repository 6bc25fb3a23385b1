"""Abundance and passage from echo sounders and sonar."""

from fishmod.plugin import hookimpl
from fishmod_acoustic.fixed_site.model import SonarCounts
from fishmod_acoustic.geometry.duration import DurationInBeam
from fishmod_acoustic.geometry.reach import detection_range
from fishmod_acoustic.integration.model import EchoIntegration
from fishmod_acoustic.passage.bias import passage_bias
from fishmod_acoustic.passage.lake import LakeAbundance
from fishmod_acoustic.passage.river import RiverPassage
from fishmod_acoustic.products.model import ProductOfMeans

__all__ = [
    "DurationInBeam",
    "EchoIntegration",
    "LakeAbundance",
    "ProductOfMeans",
    "RiverPassage",
    "SonarCounts",
    "detection_range",
    "passage_bias",
]


@hookimpl
def fishmod_estimators() -> list[type]:
    return [
        RiverPassage,
        LakeAbundance,
        SonarCounts,
        EchoIntegration,
        DurationInBeam,
        ProductOfMeans,
    ]
