"""Proves that a nonlinear program is convex, so that a local optimum is a global one."""
