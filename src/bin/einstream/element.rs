//! The values of `--type`, and the little code that is compiled once for each.
//!
//! Everything else in the command handles a file's contents with their type erased.

use crate::failure::Result;
use crate::file_options::Input;
use crate::progress;
use clap::ValueEnum;
#[cfg(feature = "mpi")]
use einstream::distributed::{self, Cluster, DistributedTensor};
use einstream::io::{Contents, Reader, Value};
use einstream::{Format, Operand, PreparedTensor, Semiring, Tensor};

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
    /// The type and the semiring, of which the options may give either.
    pub fn choose(
        own: Option<Self>,
        semiring: Option<&Semiring>,
        is_complex: bool,
    ) -> (Self, Semiring) {
        let chosen = own.unwrap_or(match semiring {
            Some(Semiring::OrAnd) => Self::Bool,
            None | Some(Semiring::PlusTimes) if is_complex => Self::C64,
            _ => Self::F64,
        });
        (chosen, semiring.cloned().unwrap_or(chosen.usual_semiring()))
    }

    pub fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
    }

    pub fn usual_semiring(self) -> Semiring {
        if self == Self::Bool { Semiring::OrAnd } else { Semiring::PlusTimes }
    }

    pub fn read(self, input: Input, reader: Reader) -> Result<Box<dyn AnyContents>> {
        fn read<T: Value>(input: Input, reader: Reader) -> Result<Box<dyn AnyContents>> {
            Ok(Box::new(progress::read::<T>(input, reader)?))
        }
        with_type!(self, read(input, reader))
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
    ) -> Result<Box<dyn AnyTensor>>;

    #[cfg(feature = "mpi")]
    fn into_distributed(
        self: Box<Self>,
        _: &Cluster,
        _: Option<&Format>,
        _: &Semiring,
    ) -> Result<Box<dyn distributed::Operand>> {
        Err(crate::failure::Failure::new("with `--distributed`, every operand needs a file"))
    }
}

/// A tensor of any element type.
pub trait AnyTensor: Operand {
    fn is_dense_with_zeros(&self) -> bool {
        false
    }

    /// There is none for a stand-in that is dense.
    fn prepared(&self) -> einstream::Result<Option<Box<dyn Operand>>> {
        Ok(None)
    }
}

impl<T: Value> AnyTensor for Tensor<T> {
    fn is_dense_with_zeros(&self) -> bool {
        self.has_format(&Format::dense()) && self.values().contains(&T::default())
    }

    fn prepared(&self) -> einstream::Result<Option<Box<dyn Operand>>> {
        Ok(Some(Box::new(PreparedTensor::new(self.clone())?)))
    }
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
    ) -> Result<Box<dyn AnyTensor>> {
        Ok(Box::new(self.into_tensor(format, semiring)?))
    }

    #[cfg(feature = "mpi")]
    fn into_distributed(
        self: Box<Self>,
        cluster: &Cluster,
        format: Option<&Format>,
        semiring: &Semiring,
    ) -> Result<Box<dyn distributed::Operand>> {
        Ok(Box::new(DistributedTensor::from_contents(cluster, Ok(*self), format, semiring)?))
    }
}
