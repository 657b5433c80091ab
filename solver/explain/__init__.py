"""What can be said beyond the checked answer: conflicts, rays, diagnoses, bounds and vertices."""
