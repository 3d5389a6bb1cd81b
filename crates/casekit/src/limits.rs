//! The sizes beyond which input is refused, before memory is spent on it.

pub(crate) const MAX_FILE_BYTES: u64 = 256 << 20;
pub(crate) const MAX_ROWS: usize = 5_000_000;
pub(crate) const MAX_CELLS: usize = 50_000_000;
/// Periods of a process whose covariance is a matrix.
pub(crate) const MAX_DIMENSION: usize = mvn_prob::MAX_DIMENSION;
/// Records from which a tree is built; the work grows with their square.
pub(crate) const MAX_RECORDS: usize = 5_000;
/// Items of a case file outside its long arrays of numbers, each of which costs the parser 200 bytes.
pub(crate) const MAX_ITEMS: usize = 5_000_000;
