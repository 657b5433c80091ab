"""Ordering, sparse LDLᵀ and bindings to BLAS."""
