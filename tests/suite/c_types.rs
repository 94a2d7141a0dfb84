//! Arguments and results of C functions are converted as their prototypes say, or the declaration is refused.
