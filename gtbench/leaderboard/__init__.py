"""The standard suite, the archive of its results, and `gtbench rank`."""
