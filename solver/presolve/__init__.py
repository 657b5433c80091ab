"""Reductions and scaling, each beside its inverse."""
