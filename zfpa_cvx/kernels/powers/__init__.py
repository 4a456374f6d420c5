"""Powers for a fixed schedule: floors, water-filling and repair."""
