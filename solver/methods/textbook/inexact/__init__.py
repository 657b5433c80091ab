"""Methods that bear errors in a barrier, and the sampling that estimates one."""
