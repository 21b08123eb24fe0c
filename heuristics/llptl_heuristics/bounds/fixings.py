"""Options that bounds have ruled out of every plan worth finding."""

import math

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.presolve import propagated
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.monitor import Monitor


class Fixings:
    """Every plan that beats the monitor's cutoff obeys the rules of `instance`."""

    def __init__(self, instance: Instance, monitor: Monitor) -> None:
        self.instance = instance
        self.monitor = monitor
        self._floor = -math.inf

    @property
    def free(self) -> BoolArray:
        return np.asarray(self.instance.rules.allowed.sum(axis=1) > 1)

    def report(self, bound: float) -> None:
        """Pass on a bound for the plans that remain. The others may earn up to an old cutoff."""
        self.monitor.tighten(max(bound, self._floor))

    def fix(self, bound: float, regret: FloatArray) -> None:
        """Report a bound, and rule out each option whose `regret` takes it below the cutoff."""
        self.report(bound)
        rules, cutoff = self.instance.rules, self.monitor.cutoff()
        hopeless = rules.allowed & self.free[:, None] & (regret > bound - cutoff)
        if not hopeless.any():
            return
        self._floor = max(self._floor, cutoff)
        if (fixed := propagated(rules.allowing(rules.allowed & ~hopeless))) is None:
            self.report(-math.inf)
        else:
            self.instance = self.instance._replace(rules=fixed)
