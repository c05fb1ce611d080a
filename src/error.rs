//! The error of every call outside `io`.

use std::ops::Range;

/// The result of a call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is not an expression.
    #[error("{message} (at byte {}){}", span.start, hint(help))]
    #[non_exhaustive]
    Syntax {
        /// What is wrong.
        message: String,
        /// The bytes of the text at fault.
        span: Range<usize>,
        /// What to write instead.
        help: Option<String>,
    },
    /// A sum names an index that its body lacks.
    #[error("cannot sum over `{index}`: `{body}` does not have that index{}", hint(help))]
    #[non_exhaustive]
    MissingIndex {
        /// The summed index.
        index: String,
        /// The expression under the sum.
        body: String,
        /// What may have been meant.
        help: Option<String>,
    },
    /// An implicit sum could be placed in two ways.
    #[error("it is unclear where `{index}` is summed; write `{suggestion}` or `{alternative}`")]
    #[non_exhaustive]
    AmbiguousSum {
        /// The summed index.
        index: String,
        /// The statement with the sum innermost.
        suggestion: String,
        /// The statement with the sum around the whole term.
        alternative: String,
    },
    /// The expression uses a name that has no operand.
    #[error("`{tensor}` is not bound to an operand{}", hint(help))]
    #[non_exhaustive]
    Unbound {
        /// The name.
        tensor: String,
        /// What may have been meant.
        help: Option<String>,
    },
    /// A tensor is used with the wrong number of indices.
    #[error("`{tensor}` has order {order} but is used as `{tensor}({})`", indices.join(","))]
    #[non_exhaustive]
    WrongOrder {
        /// The tensor.
        tensor: String,
        /// The modes that it has.
        order: usize,
        /// The indices that it was given.
        indices: Vec<String>,
    },
    /// One index has two extents.
    #[error("index `{index}` has extent {} {} but {} {}", extents[0], places[0], extents[1], places[1])]
    #[non_exhaustive]
    ExtentMismatch {
        /// The index.
        index: String,
        /// The two extents.
        extents: [usize; 2],
        /// Where each comes from, such as ``in `A` (axis 1)``.
        places: [String; 2],
    },
    /// No tensor has the index, so it needs [`with_extent`](crate::Statement::with_extent).
    #[error("no tensor has index `{index}`, so its extent must be stated")]
    #[non_exhaustive]
    UnknownExtent {
        /// The index.
        index: String,
    },
    /// A tensor's values do not convert safely to the result's type, or an output has another.
    #[error(
        "`{tensor}` holds {found} but the result holds {expected}; convert one, as only a safe cast is implied"
    )]
    #[non_exhaustive]
    MixedTypes {
        /// The tensor.
        tensor: String,
        /// Its element type.
        found: String,
        /// The result's element type.
        expected: String,
    },
    /// The semiring or element type lacks an operation, function or constant.
    #[error("{0}")]
    Unsupported(String),
    /// A semiring breaks a law on the values tried, or a level breaks the stream contract.
    #[error("{0}")]
    BrokenLaw(String),
    /// Arrays, coordinates or a format do not describe a tensor.
    #[error("{0}")]
    InvalidTensor(String),
    /// An option or argument does not fit the expression.
    #[error("{0}")]
    InvalidArgument(String),
    /// The result does not fit its index type.
    #[error(
        "the result needs indices up to {needed}, but its index type ends at {max}; use a wider one"
    )]
    #[non_exhaustive]
    IndexOverflow {
        /// The coordinate or entry count to store.
        needed: u64,
        /// The largest that the type holds.
        max: u64,
    },
    /// A coordinate that is read from a tensor is outside the mode that it subscripts.
    #[error(
        "`{tensor}` holds {value}, which is not a coordinate of {place}: its extent is {extent}"
    )]
    #[non_exhaustive]
    OutOfRange {
        /// The tensor of coordinates.
        tensor: String,
        /// The coordinate.
        value: i128,
        /// The mode, such as `` `A` (axis 1)``.
        place: String,
        /// That mode's extent.
        extent: usize,
    },
    /// A result has an entry that the sparse tensor which it is written into lacks.
    #[error(
        "the result has an entry at {coordinates:?}, which is outside the pattern of `{tensor}`"
    )]
    #[non_exhaustive]
    OutsidePattern {
        /// The result.
        tensor: String,
        /// Those of the entry.
        coordinates: Vec<usize>,
    },
    /// The work needs more memory than the engine's limit.
    #[error("this needs about {needed} bytes, and the memory limit is {limit}{}", hint(&filler.as_ref().map(|part| filled_by(part))))]
    #[non_exhaustive]
    MemoryLimit {
        /// The estimate, saturated at `u128::MAX`.
        needed: u128,
        /// The limit in bytes.
        limit: usize,
        /// The part of the statement that is present everywhere though it has a sparse operand, if there is one.
        filler: Option<String>,
    },
    /// The allocator refused a request.
    #[error("could not allocate {bytes} bytes")]
    #[non_exhaustive]
    OutOfMemory {
        /// The request, saturated at `u128::MAX`.
        bytes: u128,
    },
    /// One of the [`limits`](crate::limits) was passed.
    #[error("{what} is past the limit of {limit}")]
    #[non_exhaustive]
    Limit {
        /// What is too large.
        what: &'static str,
        /// The largest that is allowed.
        limit: usize,
    },
    /// LLVM could not start or compile.
    #[error("code generation failed: {0}")]
    Codegen(String),
    /// The call's [`Cancellation`](crate::Cancellation) was cancelled.
    #[error("the call was cancelled")]
    Cancelled,
    /// The deadline of the call's [`Cancellation`](crate::Cancellation) has passed.
    #[error("the call did not finish by its deadline")]
    DeadlinePassed,
}

fn hint(help: &Option<String>) -> String {
    help.as_ref().map(|help| format!("; {help}")).unwrap_or_default()
}

fn filled_by(part: &str) -> String {
    format!(
        "`{part}` is present everywhere, so multiply it by a mask such as `[A(i,j)]`, or use a function that keeps \
         zero, such as `log1p`"
    )
}
