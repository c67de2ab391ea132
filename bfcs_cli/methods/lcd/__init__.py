"""LCD (Cooper 1997): four significance tests per triplet. See docs/comparison.md."""
