"""Open populations, in which fish are born, die and leave. Each subpackage is one design."""

from fishmod.plugin import hookimpl
from fishmod_open_population import jolly_seber, older, robust, survival


@hookimpl
def fishmod_estimators() -> list[type]:
    return [*survival.ESTIMATORS, *jolly_seber.ESTIMATORS, *robust.ESTIMATORS, *older.ESTIMATORS]
