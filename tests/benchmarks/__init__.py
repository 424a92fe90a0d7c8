"""`make bench`: the study's speed, memory and size, beside its peers in one run."""
