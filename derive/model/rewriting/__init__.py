"""A model as a paper prints it -> one whose equilibria are isolated and whose roots are true."""
