"""What `DaqpSolver` does around DAQP: reading the program, presolving it, and reporting."""
