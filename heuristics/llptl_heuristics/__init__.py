"""Choice sets, search and bounds on plain arrays. Internal: the public API is `llptl_oss`."""
