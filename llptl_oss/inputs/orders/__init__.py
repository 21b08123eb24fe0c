"""From a file of past orders to counts by zone and locker."""
