"""The objects that users build: `Map`, `Primary`, `Secondary` and `System`."""
