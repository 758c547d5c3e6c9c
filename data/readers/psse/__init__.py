"""PSS/E RAW files, revisions 30 to 35."""
