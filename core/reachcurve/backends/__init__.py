"""Where the samples are drawn and kept. `protocol.py` says what every backend does."""
