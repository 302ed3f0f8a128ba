"""The log's file format, and the summary of a run."""
