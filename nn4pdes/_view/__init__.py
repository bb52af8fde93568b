"""Pictures, films and summaries."""
