"""What options add to a file's contents: budget, noise, weights and rates."""
