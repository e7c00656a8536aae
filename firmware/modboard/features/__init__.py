"""One module or folder for each thing that a configuration can ask for."""
