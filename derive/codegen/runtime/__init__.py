"""Helpers that generated code calls. The linker copies into each module those that it uses."""
