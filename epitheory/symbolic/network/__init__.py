"""A model under a theory, on degrees and a kernel that may hold symbols."""
