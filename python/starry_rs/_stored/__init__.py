"""All that knows of earlier releases. Stored data are upgraded here, once, as they are loaded.

The rest of the package sees today's form alone. Upgrades work on plain dicts and arrays, and import nothing
else of the package, so that no later change to the package can alter what they do.
"""
