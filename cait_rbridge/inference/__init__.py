"""What a chosen tree supports: intervals and stability."""
