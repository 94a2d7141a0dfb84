\ Closures.
