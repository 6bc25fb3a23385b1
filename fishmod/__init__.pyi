# For editors and type checkers: at run time the estimators come from the registry.
from typing import Any

from fishmod import datasets as datasets
from fishmod import plugin as plugin
from fishmod import testing as testing
from fishmod.capture.gear.mesh.model import MeshSelectivity as MeshSelectivity
from fishmod.capture.model import CaptureModel as CaptureModel
from fishmod.errors import DataError as DataError
from fishmod.errors import EstimationError as EstimationError
from fishmod.errors import FishmodError as FishmodError
from fishmod.errors import FishmodWarning as FishmodWarning
from fishmod.errors import FormulaError as FormulaError
from fishmod.hookspecs import hookimpl as hookimpl
from fishmod.inference.uncertain import Uncertain as Uncertain
from fishmod.registry import estimators as estimators
from fishmod.registry import register as register
from fishmod.results.comparison import average as average
from fishmod.results.comparison import compare as compare
from fishmod.results.results import Results as Results
from fishmod.tables.files.reading import read_table as read_table
from fishmod_acoustic import DurationInBeam as DurationInBeam
from fishmod_acoustic import EchoIntegration as EchoIntegration
from fishmod_acoustic import LakeAbundance as LakeAbundance
from fishmod_acoustic import ProductOfMeans as ProductOfMeans
from fishmod_acoustic import RiverPassage as RiverPassage
from fishmod_acoustic import SonarCounts as SonarCounts
from fishmod_horvitz_thompson import HorvitzThompson as HorvitzThompson
from fishmod_horvitz_thompson import LineTransect as LineTransect
from fishmod_horvitz_thompson import PointTransect as PointTransect
from fishmod_horvitz_thompson import TrapTransect as TrapTransect
from fishmod_horvitz_thompson import TrawlSurvey as TrawlSurvey
from fishmod_open_population import CatchCurve as CatchCurve
from fishmod_open_population import CormackJollySeber as CormackJollySeber
from fishmod_open_population import JollySeber as JollySeber
from fishmod_open_population import RobustDesign as RobustDesign
from fishmod_open_population import TripleCatch as TripleCatch
from fishmod_open_population import TwoReleases as TwoReleases
from fishmod_petersen import CaptureFrequencies as CaptureFrequencies
from fishmod_petersen import Huggins as Huggins
from fishmod_petersen import Petersen as Petersen
from fishmod_petersen import Recruitment as Recruitment
from fishmod_petersen import Removal as Removal
from fishmod_petersen import ResidenceTime as ResidenceTime
from fishmod_petersen import Schnabel as Schnabel
from fishmod_petersen import SingleRecapture as SingleRecapture
from fishmod_petersen import Subareas as Subareas
from fishmod_petersen import TagLoss as TagLoss
from fishmod_pooling import PooledRecovery as PooledRecovery
from fishmod_tag_recovery import TagRecovery as TagRecovery
from fishmod_tag_recovery import TrapRun as TrapRun

__version__: str

def __getattr__(name: str) -> Any: ...
