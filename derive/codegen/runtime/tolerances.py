"""When a fixed cofactor is given up. All the back ends share these, so that they choose alike."""

_GROWTH = 4000  # how far a cofactor may amplify rounding errors before another is taken
_RESIDUAL = 1000  # how far a singular matrix's last pivot may exceed the others
