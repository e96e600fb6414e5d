"""Starting a study: from an example, or from the user's own files."""
