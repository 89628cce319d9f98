"""Fixed and forbidden arcs, roots and subtrees, for any decoder."""
