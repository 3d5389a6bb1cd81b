//! Linear programs with a joint chance constraint, solved to a proven gap
