//! What the test modules share: seeded choices, plain data, and the ways to hold it as an operand.

pub mod choices;
pub mod data;
pub mod guarded;
pub mod holder;

pub use choices::{Choices, Random, check};
pub use data::{Data, Levels};
pub use guarded::Arena;
pub use holder::Holder;

use einstream::Format;

pub fn format(text: &str) -> Format {
    text.parse().unwrap()
}
