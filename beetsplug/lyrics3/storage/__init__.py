"""Change a file so that no fault can damage it, and keep its old tags for `undo` and `restore`.

Start with `writer`, which changes files through the journal, and `log`, which keeps the old tags.
"""
