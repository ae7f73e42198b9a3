"""The statistics of designs: units, weights, strata and censored times, on bare arrays."""
