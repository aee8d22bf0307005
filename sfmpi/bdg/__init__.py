"""The Bogoliubov-de Gennes eigenproblem on the ring, and what is summed from it."""
