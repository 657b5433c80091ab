"""What the methods of the literature share: cones, Newton systems, starts and the trace."""
