"""Small tools that know nothing of genetics."""
