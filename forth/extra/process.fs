\ Process.
