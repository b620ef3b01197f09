"""The normal-form engine: one series computation over any arithmetic."""
