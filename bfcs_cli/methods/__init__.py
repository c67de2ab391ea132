"""The scoring methods, behind the protocol in `protocol.py`."""
