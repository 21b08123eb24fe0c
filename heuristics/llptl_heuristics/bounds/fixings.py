"""Sites that bounds have shown to be open, or closed, in every plan worth finding."""

import math

from llptl_heuristics.core.instance import Instance, cheapest_plan, obeys_rules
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
        return ~(self.instance.rules.required | self.instance.rules.forbidden)

    def report(self, bound: float) -> None:
        """Pass on a bound for the plans that remain. The others may earn up to an old cutoff."""
        self.monitor.tighten(max(bound, self._floor))

    def fix(self, bounds: FloatArray) -> None:
        """Fix sites by `bounds[v, j]`, a bound on the plans with site j closed (0) or open (1)."""
        rules, cutoff = self.instance.rules, self.monitor.cutoff()
        hopeless = self.free & (bounds < cutoff)
        if not hopeless.any():
            return
        self._floor = max(self._floor, cutoff)
        rules = rules._replace(
            required=rules.required | hopeless[0], forbidden=rules.forbidden | hopeless[1]
        )
        fixed = self.instance._replace(rules=rules)
        if obeys_rules(fixed, cheapest_plan(fixed)):
            self.instance = fixed
        else:
            self.report(-math.inf)
