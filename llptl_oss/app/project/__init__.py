"""The folder that the app works in: its files, its scenarios, and what they earn."""
