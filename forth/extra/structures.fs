\ Structures.
