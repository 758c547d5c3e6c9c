"""From files to a study: one file or folder a format."""
