//! Programs at the edges of what the optimiser assumes, each with its right result.
