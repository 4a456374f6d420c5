"""What an allocation is scored by. Each objective is one file, and one line in `registry.py`."""
