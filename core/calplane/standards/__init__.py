"""What standards are: sweeps, definitions, kits and their frequency grids."""
