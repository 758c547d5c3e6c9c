"""Every limit of a study, laid beside the values that a schedule gives it. One file a family."""
