"""The cones that the methods work with, one a file."""
