"""Contact structures: degrees, kernels, ensembles and graphs."""
