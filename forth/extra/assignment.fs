\ Assignment.
