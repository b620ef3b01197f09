"""Model -> Derivation: equilibria, characteristic equation, thresholds, normal forms."""
