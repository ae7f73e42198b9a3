"""Columns, the immutable tree, its rules and its pruning: plain data."""
