"""From the values in a file to the codes that a design takes, and what is wrong with them."""
