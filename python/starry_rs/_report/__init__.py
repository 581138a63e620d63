"""What a user gets from a fit: its numbers, its warnings, the printed table, the pictures and the files."""
