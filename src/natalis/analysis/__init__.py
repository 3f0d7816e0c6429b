"""What is done with solutions: solving, checking and comparing them."""
