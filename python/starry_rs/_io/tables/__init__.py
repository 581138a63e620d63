"""From a file to a `Table`. Each format is one module, and `detect` tells them apart."""
