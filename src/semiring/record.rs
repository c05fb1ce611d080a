//! Records the operations that a closure performs on symbolic scalars, giving a `Formula`.
//!
//! The tape is the thread's, so that a symbol can be `Copy`. A symbol carries the number of its
//! recording, and one that strays into another makes that recording fail.

use super::formula::{BinaryOp, Formula, Kind, Number, Operation, UnaryOp};
use crate::{Error, Result, limits};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicU64, Ordering};

/// A scalar in a formula that is being recorded. Callers keep operations well typed.
#[derive(Clone, Copy, Debug)]
pub struct Node(Source);

#[derive(Clone, Copy, Debug)]
enum Source {
    Constant(Number),
    Step { recording: u64, step: usize },
    Stray,
}

#[derive(Default)]
struct Tape {
    recording: u64,
    operations: Vec<Operation>,
    steps: FxHashMap<Operation, usize>,
    error: Option<Error>,
}

thread_local! {
    /// It is empty between recordings. With no destructor, it also serves those of other locals.
    static TAPE: ManuallyDrop<RefCell<Option<Tape>>> =
        const { ManuallyDrop::new(RefCell::new(None)) };
}

fn replace_tape(tape: Option<Tape>) -> Option<Tape> {
    TAPE.with(|current| current.replace(tape))
}

impl Tape {
    fn push(&mut self, operation: Operation) -> usize {
        if let Some(&step) = self.steps.get(&operation) {
            return step;
        }
        let (step, limit) = (self.operations.len(), limits::FORMULA_OPERATIONS);
        if step == limit {
            let what = "the number of operations in a scalar function";
            self.error.get_or_insert(Error::Limit { what, limit });
            return 0;
        }
        self.operations.push(operation);
        self.steps.insert(operation, step);
        step
    }

    fn step(&mut self, node: Node) -> usize {
        match node.0 {
            Source::Constant(number) => self.push(Operation::Constant(number)),
            Source::Step { recording, step } if recording == self.recording => step,
            _ => {
                let message = "a `Sym` was used outside the function that it was passed to";
                self.error.get_or_insert_with(|| Error::InvalidArgument(message.into()));
                0
            }
        }
    }
}

/// Puts back the tape of an enclosing recording, even if the closure panics.
struct Enclosing(Option<Tape>);

impl Drop for Enclosing {
    fn drop(&mut self) {
        replace_tape(self.0.take());
    }
}

/// Calls `body` once, with a node for each of `inputs` scalars.
pub(super) fn record(inputs: usize, body: impl FnOnce(&[Node]) -> Vec<Node>) -> Result<Formula> {
    static RECORDINGS: AtomicU64 = AtomicU64::new(0);
    let recording = RECORDINGS.fetch_add(1, Ordering::Relaxed);
    let _enclosing = Enclosing(replace_tape(Some(Tape { recording, ..Tape::default() })));
    let inputs: Vec<_> = (0..inputs).map(|n| emit([], |[]| Operation::Input(n))).collect();
    let outputs = body(&inputs);
    let mut tape = replace_tape(None).unwrap_or_default();
    let outputs = outputs.into_iter().map(|node| tape.step(node)).collect();
    tape.error.map_or(Ok(Formula { operations: tape.operations, outputs }), Err)
}

fn emit<const N: usize>(nodes: [Node; N], operation: impl FnOnce([usize; N]) -> Operation) -> Node {
    TAPE.with(|tape| {
        let Some(tape) = &mut *tape.borrow_mut() else { return Node(Source::Stray) };
        let operation = operation(nodes.map(|node| tape.step(node)));
        Node(Source::Step { recording: tape.recording, step: tape.push(operation) })
    })
}

impl From<Number> for Node {
    fn from(number: Number) -> Self {
        Self(Source::Constant(number))
    }
}

// Constants are folded, so they can be computed outside any recording.
impl Node {
    pub(super) fn unary(self, op: UnaryOp) -> Self {
        match self.0 {
            Source::Constant(a) => a.unary(op).into(),
            _ => emit([self], |[a]| Operation::Unary(op, a)),
        }
    }

    pub(super) fn binary(self, op: BinaryOp, other: Self) -> Self {
        match (self.0, other.0) {
            (Source::Constant(a), Source::Constant(b)) => a.binary(op, b).into(),
            _ => emit([self, other], |[a, b]| Operation::Binary(op, a, b)),
        }
    }

    pub(super) fn mul_add(self, factor: Self, addend: Self) -> Self {
        emit([self, factor, addend], |[a, b, c]| Operation::MulAdd(a, b, c))
    }

    pub(super) fn select(self, if_true: Self, if_false: Self) -> Self {
        match self.0 {
            Source::Constant(test) if test.is_true() => if_true,
            Source::Constant(_) => if_false,
            _ => emit([self, if_true, if_false], |[test, a, b]| Operation::Select(test, a, b)),
        }
    }

    pub(super) fn cast(self, kind: Kind) -> Self {
        match self.0 {
            Source::Constant(a) => a.cast(kind).into(),
            _ => emit([self], |[a]| Operation::Cast(kind, a)),
        }
    }
}
