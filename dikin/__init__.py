"""Dikin: a conic optimization solver run as a web service.

Importing this package loads none of `solver`, `worker` and `service`, since a user's own
`solver.py` would shadow ours.
"""

__version__ = "0.1.0"

__all__ = ["__version__"]
