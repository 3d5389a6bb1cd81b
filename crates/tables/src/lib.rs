#![doc = include_str!("../README.md")]

mod across;
mod clock;
mod delimiter;
mod doubts;
mod error;
mod grid;
mod layout;
mod limits;
mod number;
mod numbered;
mod ods;
mod order;
mod overview;
mod periods;
mod reader;
mod runs;
mod sieve;
mod source;
mod stamp;
mod table;
mod text;
mod timeline;
mod values;
mod water_years;
mod when;
mod workbook;
mod zones;

pub use error::{Error, ParseError};
pub use limits::MAX_ROWS;
pub use number::Decimal;
pub use overview::Overview;
pub use reader::{History, Origin, Reader, Series};
pub use source::{Aggregate, Column, Date, Dates, Encoding, Fill, Length, Part, Source, Times, Zone};
pub use stamp::Order;
pub use text::read_text;
