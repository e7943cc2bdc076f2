"""What all other layers stand on: compiling, arrays, threads, memory, progress and errors."""
