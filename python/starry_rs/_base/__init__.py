"""What every other part uses: converting input, messages, writing files, pickling and threads."""
