"""Slow work, done in other processes so that the page stays alive."""
