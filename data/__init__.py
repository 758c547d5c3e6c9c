"""What a study is, its readers, and the bundled studies."""
