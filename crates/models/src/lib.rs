//! Hydro power planning models: plain data in, a plan out
