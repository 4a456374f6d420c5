"""Call a user's function so that its errors, hangs and crashes do no harm."""
