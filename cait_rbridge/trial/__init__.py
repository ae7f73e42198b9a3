"""Files and frames in, one checked and coded `Trial` out."""
