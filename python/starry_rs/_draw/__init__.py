"""Pictures and animations. Only `render` and `types` can be imported without loading Matplotlib."""
