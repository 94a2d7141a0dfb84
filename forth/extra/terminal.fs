\ Terminal.
