"""The theorems. Each is the `THEOREM` of the file that `NAMES` lists, and they are tried in this order."""

NAMES = (
    "bounded_degrees",
    "closed_form",
    "uncorrelated",
    "bounded_affinity",
    "diagonal",
    "second_moment",
    "infinite_mean",
    "low_rank",
    "trace",
    "schur",
    "top_block",
    "top_class",
    "hilbert_schmidt",
    "star",
    "band",
)
