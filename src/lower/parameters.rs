//! What a kernel is called with. Lowering asks for each word as it needs it, and the engine supplies
//! those that were asked for.

use crate::ir::ids::{LoopId, LoopSet};
use crate::runtime::signature::{Parameter, Signature};
use crate::semiring::element::ElementBytes;
use crate::semiring::formula;
use llvm_codegen::{Function, Kind, Value};
use std::cell::RefCell;
use std::rc::Rc;

pub(super) struct Parameters {
    function: Rc<Function>,
    signature: RefCell<Signature>,
    values: RefCell<Vec<Value>>,
}

impl Parameters {
    pub(super) fn new(function: Rc<Function>) -> Self {
        Self { function, signature: RefCell::default(), values: RefCell::default() }
    }

    pub(super) fn number(&self, parameter: Parameter) -> Value {
        self.load(parameter, Kind::I64)
    }

    pub(super) fn address(&self, parameter: Parameter) -> Value {
        self.load(parameter, Kind::Pointer)
    }

    pub(super) fn flag(&self, parameter: Parameter) -> Value {
        let number = self.number(parameter);
        self.function.in_prologue(|| self.function.cast(number, Kind::Bool))
    }

    pub(super) fn has(&self, parameter: Parameter) -> bool {
        self.signature.borrow().parameters.contains(&parameter)
    }

    pub(super) fn new_scratch(
        &self,
        index: LoopId,
        summed: Option<LoopId>,
        zero: ElementBytes,
    ) -> usize {
        let scratch = &mut self.signature.borrow_mut().scratch;
        scratch.push((index, summed, zero));
        scratch.len() - 1
    }

    pub(super) fn new_table(&self, width: usize, zero: ElementBytes) -> usize {
        let tables = &mut self.signature.borrow_mut().tables;
        tables.push((width, zero));
        tables.len() - 1
    }

    /// The address of room for so many bytes at each coordinate of some loops.
    pub(super) fn new_panel(&self, bytes: usize, loops: LoopSet) -> Value {
        let n = self.signature.borrow().panels.len();
        self.signature.borrow_mut().panels.push((bytes, loops));
        self.address(Parameter::Panel(n))
    }

    pub(super) fn select(&self, kind: formula::Kind) {
        self.signature.borrow_mut().selected = Some(kind);
    }

    pub(super) fn signature(&self, skips: LoopSet) -> Signature {
        Signature { skips, ..self.signature.take() }
    }

    fn load(&self, parameter: Parameter, kind: Kind) -> Value {
        let (f, mut values) = (&self.function, self.values.borrow_mut());
        let parameters = &mut self.signature.borrow_mut().parameters;
        let n = parameters.iter().position(|&known| known == parameter).unwrap_or(values.len());
        if n == values.len() {
            parameters.push(parameter);
            values
                .push(f.in_prologue(|| f.load_constant(kind, f.offset(f.argument(), n as i64, 8))));
        }
        values[n]
    }
}
