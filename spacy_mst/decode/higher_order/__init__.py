"""Non-projective search with siblings and grandparents, which is NP-hard."""
