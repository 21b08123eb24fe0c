"""A roll-out: one plan for each phase, in which a site that has opened stays open."""
