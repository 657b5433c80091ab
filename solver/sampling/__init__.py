"""Path-following with estimated barriers: the estimators, their Newton system, users' cones."""
