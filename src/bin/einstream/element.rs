//! The values of `--type`, and the little code that is compiled once for each.
//!
//! Everything else in the command handles a file's contents with their type erased.

use clap::ValueEnum;
use einstream::io::{self, Contents, Reader, Value};
use einstream::{Format, Operand, Semiring};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ElementType {
    F64,
    F32,
    I64,
    I32,
    Bool,
    C64,
}

/// Calls a generic function with the Rust type of an [`ElementType`].
macro_rules! with_type {
    ($element_type:expr, $function:ident($($argument:expr),*)) => {{
        use einstream::num_complex::Complex64;
        use $crate::element::ElementType;
        match $element_type {
            ElementType::F64 => $function::<f64>($($argument),*),
            ElementType::F32 => $function::<f32>($($argument),*),
            ElementType::I64 => $function::<i64>($($argument),*),
            ElementType::I32 => $function::<i32>($($argument),*),
            ElementType::Bool => $function::<bool>($($argument),*),
            ElementType::C64 => $function::<Complex64>($($argument),*),
        }
    }};
}
pub(crate) use with_type;

impl ElementType {
    pub fn read(self, reader: Reader) -> io::Result<Box<dyn AnyContents>> {
        fn read<T: Value>(reader: Reader) -> io::Result<Box<dyn AnyContents>> {
            Ok(Box::new(reader.read::<T>()?))
        }
        with_type!(self, read(reader))
    }

    pub fn default_semiring(self) -> Semiring {
        if self == Self::Bool { Semiring::OrAnd } else { Semiring::PlusTimes }
    }
}

/// [`Contents`] of any element type.
pub trait AnyContents {
    fn shape(&self) -> &[usize];
    fn states_shape(&self) -> bool;
    fn adapt_order(&mut self, order: usize);
    fn grow(&mut self, mode: usize, extent: usize);
    fn into_operand(
        self: Box<Self>,
        format: Option<&Format>,
        semiring: &Semiring,
    ) -> io::Result<Box<dyn Operand>>;
}

impl<T: Value> AnyContents for Contents<T> {
    fn shape(&self) -> &[usize] {
        self.shape()
    }

    fn states_shape(&self) -> bool {
        self.states_shape()
    }

    fn adapt_order(&mut self, order: usize) {
        self.adapt_order(order);
    }

    fn grow(&mut self, mode: usize, extent: usize) {
        self.grow(mode, extent);
    }

    fn into_operand(
        self: Box<Self>,
        format: Option<&Format>,
        semiring: &Semiring,
    ) -> io::Result<Box<dyn Operand>> {
        Ok(Box::new(self.into_tensor(format, semiring)?))
    }
}
