//! The sizes beyond which a file is refused, before memory is spent on it.

pub(crate) const MAX_FILE_BYTES: u64 = 256 << 20;
/// For a table of which `where` keeps a part, and for a workbook when it is unpacked.
pub(crate) const MAX_LARGE_BYTES: u64 = 1 << 30;
/// The most rows of a table, and periods of a series.
pub const MAX_ROWS: usize = 5_000_000;
pub(crate) const MAX_CELLS: usize = 50_000_000;
