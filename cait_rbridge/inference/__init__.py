"""The test of a common effect, and intervals that allow for the search."""
