"""Solutions in time: simulation, periodic orbits, their stability and their branches."""
