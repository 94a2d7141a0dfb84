\ Inspection.
