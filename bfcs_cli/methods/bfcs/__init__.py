"""BFCS with fixed prior weights: the exact maximum over markers. See docs/method.md."""
