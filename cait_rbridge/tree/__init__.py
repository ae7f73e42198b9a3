"""The immutable tree, the search for splits, and pruning."""
