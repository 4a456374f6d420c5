"""What an array or a heading means: its axes, its quantity and its labels."""
