"""A tighter bound, in which neighbouring zones must agree on which sites are open together.

The Lagrangian bound lets each zone imagine its own lottery over plans, so long as each site is
open equally often. Here a cluster of zones shares one state of its core sites, and linked
clusters agree on the joint state of the sites they share. Sites outside a zone's core are still
bought at prices. Time and memory double with each site added to the cores.
"""

from collections.abc import Callable

import numpy as np

from llptl_heuristics.bounds.clusters.beliefs import find_peaks, measure_usage, sample_states
from llptl_heuristics.bounds.clusters.grouping import Clusters, conflict_bits, link_clusters
from llptl_heuristics.bounds.clusters.message_passing import new_message_scratch, reconcile
from llptl_heuristics.bounds.clusters.state_tables import (
    CoreSites,
    Pricing,
    Tables,
    TableScratch,
    fill_tables,
)
from llptl_heuristics.bounds.prices.shortlist import Shortlist, takings
from llptl_heuristics.bounds.prices.site_term import SiteTerm
from llptl_heuristics.core.marginals import lone_revenues
from llptl_heuristics.core.rules import Rules
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray, offsets, owners
from llptl_heuristics.runtime.threads import CALL_WORK, ThreadPool

_DRAWS = 8
"""Of each cluster's best states, to tell what its zones buy. More give steadier prices."""


class ClusterBound:
    """The tables of one set of clusters. Once `pool.stop` is set, nothing read from them holds."""

    def __init__(
        self,
        short: Shortlist,
        clusters: Clusters,
        weight: FloatArray,
        price: FloatArray,
        worth: float,
        pool: ThreadPool,
    ) -> None:
        self._short, self._clusters, self._pool = short, clusters, pool
        self._batches = link_clusters(clusters, weight)
        sizes = np.diff(clusters.site_start)
        start = offsets(1 << sizes)
        self._tables = Tables(start, np.zeros(start[-1]), np.zeros(start[-1]))
        self._core_size = int(sizes.max())
        self._scratch = [new_message_scratch(self._core_size) for _ in range(pool.threads)]
        self._states = np.zeros((len(sizes), _DRAWS), dtype=np.int64)
        self._owner = owners(clusters.site_start).astype(np.int64)
        sites = len(short.instance.cost)
        self._holders = np.bincount(clusters.site, minlength=sites)
        home = np.empty(len(short.instance.value), dtype=np.int64)
        home[clusters.zone] = owners(clusters.zone_start)
        places = np.append(self._owner * (sites + 1) + clusters.site, np.iinfo(np.int64).max)
        wanted = home[owners(short.zone_start)] * (sites + 1) + short.site
        place = np.searchsorted(places, wanted)
        self.in_core = places[place] == wanted
        """Which pairs' sites are in the core of their zone's cluster."""
        # Clusters start by paying for their core sites what their zones did, not equal parts.
        revenue = (short.instance.value[owners(short.zone_start)] * price)[self.in_core]
        paid = np.bincount(place[self.in_core], revenue, len(clusters.site))
        mean = np.bincount(clusters.site, paid, sites) / np.maximum(self._holders, 1)
        self._first_transfer = mean[clusters.site] - paid
        self.work = 0.0
        visits = np.diff(clusters.zone_start) + sum(
            7 * np.bincount(links.ravel(), minlength=len(sizes)) for links in self._batches
        )
        self.state_work = float(visits @ np.diff(start))
        """The part of a round's operations that doubles with each core site."""
        self._constant = np.inf
        self._lone_opening, self._lone_gain = np.zeros((2, sites))
        self._big_m = 2 * lone_revenues(short.instance)
        # A state that breaks a clique is fined a typical site's worth. More would swamp messages.
        self._conflicts, self._fine = conflict_bits(clusters, short.instance.rules), worth

    def fill(self, rules: Rules, price: FloatArray, limits: SiteTerm, tolerance: float) -> None:
        """Build the tables for these prices, and for any sites that `rules` have since fixed.

        The penalties of `limits` stand for the rows of the rules. A
        zone's share may be overstated by `tolerance`.
        """
        clusters, short = self._clusters, self._short
        self._pricing = Pricing(short, clusters, price, tolerance, self._pool.stop)
        gain = takings(short, np.where(self.in_core, 0.0, price))
        gain -= short.instance.cost[:, 1] + limits.penalty[:, 1]
        # A site fixed since the cores were formed is held in place by a bonus or a fine, which
        # leaves the total of every plan that obeys the rules as it was.
        alone = self._holders == 0
        bonus = np.where(rules.required & ~alone, self._big_m, 0.0)
        gain = np.where(rules.forbidden & ~alone, -self._big_m, gain + bonus)
        lone = alone & (rules.required | ((gain > 0) & ~rules.forbidden))
        self._lone_opening = lone.astype(np.float64)
        self._lone_gain = np.where(alone, gain, 0.0)
        self._constant = limits.penalty_limit + float(gain[lone].sum() - bonus.sum())
        part = gain[clusters.site] / self._holders[clusters.site] + self._first_transfer
        core = CoreSites(part, self._conflicts, self._fine)
        self._for_all_clusters(lambda chosen, own: fill_tables(own, chosen, core, self._tables))

    def sweep(self, temperature: float) -> None:
        """Reconcile every link once."""
        pool = self._pool

        def run(job: tuple[int, OffsetArray]) -> None:
            scratch = self._scratch[job[0]]
            reconcile(self._clusters, self._tables, job[1], scratch, temperature, pool.stop)

        for links in self._batches:
            self.work += 3.0 * float(np.diff(self._tables.start)[links].sum())
            pool.map(run, enumerate(np.array_split(links, pool.threads)))

    def bound(self) -> tuple[float, FloatArray]:
        """Return the bound, and how far it falls if each site is closed or open."""
        clusters, sites = self._clusters, len(self._holders)
        peak, regret = np.full(len(self._states), np.inf), np.zeros((2, len(clusters.site)))
        self._for_all_clusters(
            lambda chosen, _: find_peaks(clusters, self._tables, chosen, peak, regret)
        )
        summed = np.array([np.bincount(clusters.site, row, sites) for row in regret], np.float64)
        summed += np.maximum(0.0, [self._lone_gain, -self._lone_gain])
        return self._constant + float(peak.sum()), summed.T

    def openings(self, temperature: float) -> FloatArray:
        """Draw from each cluster's likeliest states, and return how often each site is open."""
        clusters = self._clusters
        self._for_all_clusters(
            lambda chosen, _: sample_states(self._tables, chosen, temperature, self._states)
        )
        bit = np.arange(len(clusters.site)) - clusters.site_start[self._owner]
        often = (self._states[self._owner] >> bit[:, None] & 1).mean(axis=1)
        votes = np.bincount(clusters.site, often, len(self._holders))
        return self._lone_opening + votes / np.maximum(self._holders, 1)

    def usage(self) -> FloatArray:
        """Return how often each pair's site is bought in the states last drawn."""
        usage = np.zeros(len(self.in_core))
        self._for_all_clusters(lambda chosen, own: measure_usage(own, chosen, self._states, usage))
        return usage

    def _for_all_clusters(self, work: Callable[[OffsetArray, TableScratch], None]) -> None:
        pool, count = self._pool, len(self._states)
        jobs = min(count, 4 * pool.threads) if pool.threads > 1 else 1

        def run(job: int) -> float:
            scratch = TableScratch.new(self._pricing, self._core_size)
            work(np.arange(job, count, jobs, dtype=np.int64), scratch)
            return float(scratch.pricer.work[0])

        self.work += CALL_WORK + sum(pool.map(run, range(jobs)))
