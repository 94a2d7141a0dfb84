\ Loops.
