"""MathOptFormat."""
