"""The instance as arrays, and what each zone is offered under a plan."""
