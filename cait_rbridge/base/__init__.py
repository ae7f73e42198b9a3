"""What every layer may use: errors, array types, seeds, threads and whole files."""
