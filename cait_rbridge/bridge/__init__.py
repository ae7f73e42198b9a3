"""The only code that imports rpy2. R starts on first need."""
