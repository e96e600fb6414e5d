"""From files as people save them to rows of text, each with its file and line."""
