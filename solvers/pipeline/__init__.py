"""From a study to an audited result: once, for each method, or for each value of a term."""
