"""The method `cuts`."""
