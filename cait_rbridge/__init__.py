"""Covariate Adjusted Interaction Trees, grown by R's rpart."""
