"""Our own JSON problems, as text or with raw arrays."""
