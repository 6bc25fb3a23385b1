"""The parts of ``check_estimator``."""
