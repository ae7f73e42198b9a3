"""Any file or frame to one typed table, and conditions on it. Knows no trial."""
