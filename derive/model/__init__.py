"""Text -> Model: the parser, memory terms and the built-in model files."""
