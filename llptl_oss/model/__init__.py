"""A problem, a plan and a result: arrays, and their meaning in words. No files."""
