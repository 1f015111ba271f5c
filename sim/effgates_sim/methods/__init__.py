"""Ways to turn the events of one part of a circuit into probabilities or shots."""
