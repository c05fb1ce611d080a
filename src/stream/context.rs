//! What every stream can see while a kernel is emitted.

use super::Window;
use super::lanes::Strip;
use super::loops::schedule::Loop;
use super::ranks::Index;
use crate::semiring::algebra::Algebra;
use crate::semiring::element::Layout;
use llvm_codegen::{Function, Value};
use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::rc::Rc;
use std::sync::Arc;

/// A loop that emits its body twice doubles all the code inside it, so only this many nest.
const MAX_DOUBLINGS: usize = 2;

pub(crate) struct Context {
    function: Rc<Function>,
    pub(crate) algebra: Arc<Algebra>,
    pub(crate) layout: &'static Layout,
    /// The plan of each loop, and the coordinates that it runs over.
    loops: Vec<(Loop, Window)>,
    /// The semiring's zero in memory, with room to read any element there.
    pub(crate) zero_address: Value,
    /// An element that may be written, and is never read.
    pub(crate) spare_address: Value,
    pub(crate) vector_bytes: usize,
    /// Whether exponentials and logarithms are inline code, and not calls.
    pub(crate) inlines_math: bool,
    strip: RefCell<Option<Strip>>,
    /// While a stacked loop's body is emitted: the loop inside it, and its current panel.
    stacked: Cell<Option<(Index, Window)>>,
    doublings: Cell<usize>,
    fault: Cell<Option<&'static str>>,
}

impl Deref for Context {
    type Target = Function;

    fn deref(&self) -> &Function {
        &self.function
    }
}

impl Context {
    pub(crate) fn new(
        function: Rc<Function>,
        (algebra, layout): (Arc<Algebra>, &'static Layout),
        loops: Vec<(Loop, Window)>,
        [zero_address, spare_address]: [Value; 2],
        vector_bytes: usize,
        inlines_math: bool,
    ) -> Self {
        let (strip, doublings, fault) = Default::default();

        Self {
            function,
            algebra,
            layout,
            loops,
            zero_address,
            spare_address,
            vector_bytes,
            inlines_math,
            strip,
            stacked: Cell::new(None),
            doublings,
            fault,
        }
    }

    /// The first broken invariant, which makes the kernel an error and not wrong code.
    pub(crate) fn into_fault(self) -> Option<&'static str> {
        self.fault.get()
    }

    pub(crate) fn fault(&self, cause: &'static str) {
        self.fault.set(self.fault.get().or(Some(cause)));
    }

    pub(crate) fn plan(&self, index: Index) -> Loop {
        self.loops[index].0
    }

    pub(crate) fn window(&self, index: Index) -> Window {
        self.panel(index).unwrap_or(self.loops[index].1)
    }

    /// Whether the condition is the constant true.
    pub(crate) fn holds(&self, condition: Value) -> bool {
        self.known(condition) == Some(1)
    }

    /// The lanes of the vector loop that is being emitted.
    pub(crate) fn strip(&self) -> Option<Strip> {
        self.strip.borrow().clone()
    }

    pub(crate) fn in_strip<T>(&self, strip: Strip, emit: impl FnOnce() -> T) -> T {
        let outer = self.strip.replace(Some(strip));
        let emitted = emit();
        self.strip.replace(outer);
        emitted
    }

    /// How many rows the vector loop over this index takes at once.
    pub(super) fn rows(&self, index: Index) -> usize {
        let outer = self.panel(index).and_then(|_| self.plan(index - 1).stacked);
        outer.map_or(1, |stack| stack.rows)
    }

    fn panel(&self, index: Index) -> Option<Window> {
        self.stacked.get().filter(|&(tile, _)| tile == index).map(|(_, panel)| panel)
    }

    pub(super) fn in_stack(&self, index: Index, panel: Window, emit: impl FnOnce()) {
        let outer = self.stacked.replace(Some((index + 1, panel)));
        emit();
        self.stacked.set(outer);
    }

    /// Runs `emit`, which emits a loop's body twice, unless the code has doubled too often.
    pub(super) fn doubling(&self, emit: impl FnOnce()) -> bool {
        let outer = self.doublings.get();
        if outer < MAX_DOUBLINGS {
            self.doublings.set(outer + 1);
            emit();
            self.doublings.set(outer);
        }
        outer < MAX_DOUBLINGS
    }
}
