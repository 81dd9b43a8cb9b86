"""The load flow of radial networks, in which every candidate has its own switch states."""
