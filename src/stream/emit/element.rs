//! The semiring's elements in registers, and the formulas of the scalar language as code.

use crate::semiring::formula::{self, BinaryOp, Formula, Number, Operation, UnaryOp};
use crate::stream::emit::context::Context;
use crate::stream::{Nested, Node};
use llvm_codegen::{Kind, Math, Value};
use std::rc::Rc;

/// One value for each field. In a vector loop, each is a vector or is the same in all lanes.
pub(crate) type Element = Vec<Value>;

/// An element that may be absent.
#[derive(Clone)]
pub(crate) struct Entry {
    pub(crate) present: Value,
    /// `None` is one, which a product need not multiply by.
    pub(crate) value: Option<Element>,
    /// Whether the value is zero where the entry is absent. Otherwise it is arbitrary there.
    pub(crate) padded: bool,
}

impl Entry {
    pub(crate) fn new(present: Value, value: Element) -> Self {
        Self { present, value: Some(value), padded: false }
    }

    pub(crate) fn one_if(present: Value) -> Self {
        Self { present, value: None, padded: false }
    }

    pub(crate) fn absent(f: &Context) -> Self {
        Self { padded: true, ..Self::new(f.bool(false), f.zero()) }
    }

    pub(crate) fn value(&self, f: &Context) -> Element {
        self.value.clone().unwrap_or_else(|| f.element(&f.algebra.one))
    }

    pub(crate) fn or_zero(&self, f: &Context) -> Element {
        if self.padded { self.value(f) } else { f.choose(self.present, &self.value(f), &f.zero()) }
    }

    pub(crate) fn only_if(self, f: &Context, condition: Value) -> Self {
        let padded = self.padded && f.holds(condition);
        Self { present: f.and(condition, self.present), padded, ..self }
    }

    /// `total + self`, which is `total` where it is absent.
    pub(crate) fn added_to(&self, f: &Context, total: &[Value]) -> Element {
        match (self.padded, &self.value) {
            (false, Some(value)) => f.choose(self.present, &f.plus(total, value), total),
            _ => f.plus(total, &self.or_zero(f)),
        }
    }
}

impl Nested for Entry {
    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        self.clone().only_if(f, enabled)
    }

    fn unguard(&self, f: &Context) -> Option<(Value, Node)> {
        let present: Node = Rc::new(Self { present: f.bool(true), ..self.clone() });
        self.present.ty().is_scalar().then_some((self.present, present))
    }
}

pub(crate) fn machine_kind(kind: formula::Kind) -> Kind {
    macro_rules! alike {
        ($($name:ident)*) => { match kind { $(formula::Kind::$name => Kind::$name),* } };
    }
    alike!(Bool I8 I16 I32 I64 U8 U16 U32 U64 F32 F64)
}

impl Context {
    pub(crate) fn element(&self, numbers: &[Number]) -> Element {
        numbers.iter().map(|n| self.constant(machine_kind(n.kind()), n.bits().into())).collect()
    }

    pub(crate) fn zero(&self) -> Element {
        self.element(&self.algebra.zero)
    }

    pub(crate) fn plus(&self, total: &[Value], term: &[Value]) -> Element {
        self.apply(&self.algebra.add, &[total, term].concat())
    }

    pub(crate) fn choose(&self, condition: Value, yes: &[Value], no: &[Value]) -> Element {
        yes.iter().zip(no).map(|(&yes, &no)| self.select(condition, yes, no)).collect()
    }

    pub(crate) fn apply(&self, formula: &Formula, inputs: &[Value]) -> Element {
        let mut steps: Vec<Value> = Vec::with_capacity(formula.operations.len());
        for &operation in &formula.operations {
            steps.push(match operation {
                Operation::Input(n) => inputs[n],
                Operation::Constant(number) => self.element(&[number])[0],
                Operation::Unary(op, a) => self.unary(op, steps[a]),
                Operation::Binary(op, a, b) => self.binary(op, steps[a], steps[b]),
                Operation::MulAdd(a, b, c) => self.mul_add(steps[a], steps[b], steps[c]),
                Operation::Select(test, yes, no) => self.select(steps[test], steps[yes], steps[no]),
                Operation::Cast(kind, a) => self.cast(steps[a], machine_kind(kind)),
            });
        }
        formula.outputs.iter().map(|&n| steps[n]).collect()
    }

    pub(super) fn unary(&self, op: UnaryOp, a: Value) -> Value {
        let math = |function| match self.inlines_math() {
            true => self.inline_math(function, &[a]),
            false => self.math(function, &[a]),
        };
        match op {
            UnaryOp::Neg => self.neg(a),
            UnaryOp::Abs => self.abs(a),
            UnaryOp::Not => self.not(a),
            UnaryOp::Sqrt => self.sqrt(a),
            UnaryOp::Exp => math(Math::Exp),
            UnaryOp::Log => math(Math::Log),
            UnaryOp::Log1p => math(Math::Log1p),
            UnaryOp::Tanh => math(Math::Tanh),
            UnaryOp::Sin => math(Math::Sin),
            UnaryOp::Cos => math(Math::Cos),
            UnaryOp::Expm1 => math(Math::Expm1),
            UnaryOp::Erf => math(Math::Erf),
            UnaryOp::Floor => math(Math::Floor),
            UnaryOp::Ceil => math(Math::Ceil),
            UnaryOp::RoundEven => math(Math::Rint),
        }
    }

    fn binary(&self, op: BinaryOp, a: Value, b: Value) -> Value {
        match op {
            BinaryOp::Add => self.add(a, b),
            BinaryOp::Sub => self.sub(a, b),
            BinaryOp::Mul => self.mul(a, b),
            BinaryOp::Div if matches!(a.kind(), Kind::F32 | Kind::F64) => self.div(a, b),
            BinaryOp::Div => self.divide_integers(a, b).0,
            BinaryOp::Rem => self.divide_integers(a, b).1,
            BinaryOp::SaturatingAdd => self.saturating_add(a, b),
            BinaryOp::Min => self.min(a, b),
            BinaryOp::Max => self.max(a, b),
            BinaryOp::Atan2 => self.math(Math::Atan2, &[a, b]),
            BinaryOp::Hypot => self.math(Math::Hypot, &[a, b]),
            BinaryOp::Pow if self.inlines_math() => self.inline_math(Math::Pow, &[a, b]),
            BinaryOp::Pow => self.math(Math::Pow, &[a, b]),
            BinaryOp::And => self.and(a, b),
            BinaryOp::Or => self.or(a, b),
            BinaryOp::Xor => self.xor(a, b),
            BinaryOp::Less => self.less(a, b),
            BinaryOp::LessEqual => self.at_most(a, b),
            BinaryOp::Equal => self.equal(a, b),
        }
    }

    /// The quotient and remainder. The divisors 0 and -1 can trap, so they never reach the machine.
    fn divide_integers(&self, a: Value, b: Value) -> (Value, Value) {
        let negates = self.and(self.less(b, 0), self.equal(b, -1));
        let trivial = self.or(self.equal(b, 0), negates);
        let divisor = self.select(trivial, self.constant(b.kind(), 1), b);
        (self.select(trivial, self.mul(a, b), self.div(a, divisor)), self.rem(a, divisor))
    }
}
