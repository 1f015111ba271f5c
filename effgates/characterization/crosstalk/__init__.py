"""Static ZZ and detunings, from Ramsey fringes that are conditioned on a neighbour's state."""
