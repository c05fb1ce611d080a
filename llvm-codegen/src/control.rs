//! Structured control flow. Variables live in SSA values, and each join makes their phi nodes.

use crate::function::{Built, require};
use crate::inkwell::basic_block::BasicBlock;
use crate::inkwell::llvm_sys::core::LLVMReplaceAllUsesWith;
use crate::inkwell::values::{AsValueRef, BasicValue, InstructionValue, PhiValue};
use crate::{Function, Kind, Value};

/// There are none without LLVM.
pub(crate) type Block = Option<BasicBlock<'static>>;

const NO_BLOCK: &str = "a block is missing";

/// A name for a changing value. It ends with the branch or loop body that declared it.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    slot: usize,
    initial: Value,
}

#[derive(Default)]
pub(crate) struct Scopes {
    /// The initial and the current value of each live variable. The first identifies it.
    live: Vec<(Value, Value)>,
    /// Loop phis of variables that the loop turned out not to change.
    needless: Vec<PhiValue<'static>>,
}

impl Scopes {
    pub(crate) fn remove_needless_phis(self) {
        for phi in self.needless {
            if let Some((entering, _)) = phi.get_incoming(0) {
                // SAFETY: both are live values of one type, and no handle is used after this.
                unsafe { LLVMReplaceAllUsesWith(phi.as_value_ref(), entering.as_value_ref()) };
                phi.as_instruction().erase_from_basic_block();
            }
        }
    }

    fn current(&mut self, variable: Variable) -> Built<&mut Value> {
        match self.live.get_mut(variable.slot) {
            Some((initial, current)) if initial.first == variable.initial.first => Ok(current),
            _ => Err("a variable was used after its scope".into()),
        }
    }
}

impl Function {
    /// Declares a variable, which keeps the type of its initial value.
    pub fn variable(&self, initial: Value) -> Variable {
        let initial = self.build(initial.ty, |n| Ok(self.register_of(initial, n)));
        let live = &mut self.scopes.borrow_mut().live;
        live.push((initial, initial));
        Variable { slot: live.len() - 1, initial }
    }

    /// The variable's value here.
    pub fn get(&self, variable: Variable) -> Value {
        let mut value = variable.initial;
        self.effect(|| self.scopes.borrow_mut().current(variable).map(|current| value = *current));
        value
    }

    /// Changes a variable. A scalar is splatted to its shape.
    pub fn set(&self, variable: Variable, value: Value) {
        let value = self.splat(value, variable.initial.ty);
        self.effect(|| {
            require(value.ty == variable.initial.ty, "set", &[variable.initial, value])?;
            self.scopes.borrow_mut().current(variable).map(|current| *current = value)
        });
    }

    /// `if condition { then }`.
    pub fn if_then(&self, condition: Value, then: impl FnOnce()) {
        self.if_else(condition, then, || {});
    }

    /// `if condition { then }`, laid out for a condition that seldom holds.
    pub fn if_rarely(&self, condition: Value, then: impl FnOnce()) {
        self.fork(condition, true, then, || {});
    }

    /// As [`if_else`](Self::if_else), laid out for a condition that seldom holds.
    pub fn if_rarely_else(&self, condition: Value, then: impl FnOnce(), otherwise: impl FnOnce()) {
        self.fork(condition, true, then, otherwise);
    }

    /// `if condition { then } else { otherwise }`. A constant condition emits one side only.
    pub fn if_else(&self, condition: Value, then: impl FnOnce(), otherwise: impl FnOnce()) {
        self.fork(condition, false, then, otherwise);
    }

    /// The values of `then` if the condition holds. Otherwise it is not run, and they are zero.
    pub fn if_or_zero(&self, condition: Value, then: impl FnOnce() -> Vec<Value>) -> Vec<Value> {
        if self.known(condition) == Some(1) {
            return then();
        }
        let (entering, before) = (self.snapshot(), self.block());
        let [yes, join] = ["then", "end"].map(|name| self.new_block(name));
        self.branch(condition, [yes, join], false);
        self.resume(yes);
        let results = then();
        let zeros: Vec<_> = results.iter().map(|result| self.constant(result.ty, 0)).collect();
        let (changed, after) = (self.snapshot(), self.block());
        self.jump(join);
        self.resume_after(join, after);
        self.restore(&self.merge((&changed, after), (&entering, before)));
        self.merge((&results, after), (&zeros, before))
    }

    /// `while condition { body }`.
    pub fn while_loop(&self, condition: impl FnOnce() -> Value, body: impl FnOnce()) {
        let (entering, before) = (self.snapshot(), self.block());
        let header = self.new_block("while");
        self.jump(header);
        self.resume(header);
        let phis: Vec<_> = entering.iter().map(|&value| self.phi(&[(value, before)])).collect();
        self.restore(&phis);

        let holds = condition();
        let mut leaving = self.snapshot();
        let (inside, exit) = (self.new_block("do"), self.new_block("done"));
        self.branch(holds, [inside, exit], false);
        self.resume(inside);
        body();
        let (repeating, latch) = (self.snapshot(), self.block());
        self.jump(header);

        leaving.truncate(phis.len());
        for (n, &phi) in phis.iter().enumerate() {
            self.add_incoming(phi, repeating[n], latch);
            if self.same(repeating[n], phi) && self.same(leaving[n], phi) {
                leaving[n] = entering[n];
                self.scopes.borrow_mut().needless.extend(self.phi_nodes(phi));
            }
        }
        self.restore(&leaving);
        self.resume_after(exit, latch);
    }

    /// `for n in start..end { body(n) }`.
    pub fn for_range(&self, start: Value, end: Value, body: impl FnOnce(Value)) {
        let n = self.variable(start);
        let step = || {
            body(self.get(n));
            self.set(n, self.add(self.get(n), 1));
        };
        self.while_loop(|| self.less(self.get(n), end), step);
    }

    /// Returns false from the function if the condition, which seldom holds, does.
    pub fn fail_if(&self, condition: Value) {
        let (fail, next) = (self.new_block("fail"), self.new_block("next"));
        self.branch(condition, [fail, next], true);
        self.resume(fail);
        self.effect(|| {
            Ok(self.builder().build_return(Some(&self.context().i8_type().const_zero()))?)
        });
        self.resume(next);
    }

    fn fork(&self, condition: Value, rare: bool, then: impl FnOnce(), otherwise: impl FnOnce()) {
        match self.known(condition) {
            Some(0) => return otherwise(),
            Some(_) => return then(),
            None => {}
        }
        let entering = self.snapshot();
        let [yes, no, join] = ["then", "else", "end"].map(|name| self.new_block(name));
        self.branch(condition, [yes, no], rare);
        self.resume(yes);
        then();
        let (from_yes, yes_end) = (self.snapshot(), self.block());
        self.jump(join);

        self.restore(&entering);
        self.resume_after(no, yes_end);
        otherwise();
        let (from_no, no_end) = (self.snapshot(), self.block());
        self.jump(join);

        self.resume_after(join, no_end);
        self.restore(&self.merge((&from_yes[..entering.len()], yes_end), (&from_no, no_end)));
    }

    /// The values where two blocks join.
    fn merge(&self, a: (&[Value], Block), b: (&[Value], Block)) -> Vec<Value> {
        let merge = |(&x, &y)| if self.same(x, y) { x } else { self.phi(&[(x, a.1), (y, b.1)]) };
        a.0.iter().zip(b.0).map(merge).collect()
    }

    fn snapshot(&self) -> Vec<Value> {
        self.scopes.borrow().live.iter().map(|&(_, current)| current).collect()
    }

    /// Sets the first variables, and ends the rest.
    fn restore(&self, values: &[Value]) {
        let live = &mut self.scopes.borrow_mut().live;
        live.truncate(values.len());
        live.iter_mut().zip(values).for_each(|((_, current), &value)| *current = value);
    }

    fn phi(&self, incoming: &[(Value, Block)]) -> Value {
        let ty = incoming[0].0.ty;
        let phi = self
            .build(ty, |_| Ok(self.builder().build_phi(self.llvm_type(ty), "")?.as_basic_value()));
        incoming.iter().for_each(|&(value, from)| self.add_incoming(phi, value, from));
        phi
    }

    fn add_incoming(&self, phi: Value, value: Value, from: Block) {
        let Some(from) = from else { return };
        for (n, node) in self.phi_nodes(phi).enumerate() {
            node.add_incoming(&[(&self.register_of(value, n), from)]);
        }
    }

    fn phi_nodes(&self, phi: Value) -> impl Iterator<Item = PhiValue<'static>> {
        let instruction = move |n| self.register_of(phi, n).as_instruction_value();
        (0..phi.ty.registers()).filter_map(instruction).filter_map(|i| i.try_into().ok())
    }

    fn new_block(&self, name: &str) -> Block {
        self.has_llvm().then(|| self.context().append_basic_block(self.llvm(), name))
    }

    /// Keeps blocks in source order, which is easier to read and guides the layout.
    fn resume_after(&self, block: Block, previous: Block) {
        self.effect(|| {
            let (block, previous) = block.zip(previous).ok_or(NO_BLOCK)?;
            Ok(block.move_after(previous).map_err(|()| "a block is detached")?)
        });
        self.resume(block);
    }

    fn jump(&self, to: Block) {
        self.effect(|| Ok(self.builder().build_unconditional_branch(to.ok_or(NO_BLOCK)?)?));
    }

    fn branch(&self, condition: Value, [yes, no]: [Block; 2], rare: bool) {
        self.effect(|| {
            require(condition.ty == Kind::Bool.into(), "a branch", &[condition])?;
            let condition = self.register_of(condition, 0).into_int_value();
            let (yes, no) = yes.zip(no).ok_or(NO_BLOCK)?;
            let branch = self.builder().build_conditional_branch(condition, yes, no)?;
            if rare { self.mark_rare(branch) } else { Ok(()) }
        });
    }

    fn mark_rare(&self, branch: InstructionValue<'static>) -> Built<()> {
        let context = self.context();
        let [yes, no] = [1, 1000].map(|weight| context.i32_type().const_int(weight, false).into());
        let weights =
            context.metadata_node(&[context.metadata_string("branch_weights").into(), yes, no]);
        Ok(branch.set_metadata(weights, context.get_kind_id("prof"))?)
    }
}
