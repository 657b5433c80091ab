"""Recheck a proof from its witness and the problem alone."""
