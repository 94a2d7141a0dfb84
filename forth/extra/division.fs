\ Division.
