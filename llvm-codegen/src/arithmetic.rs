//! Arithmetic, logic, comparisons and casts, lane by lane. A scalar beside a vector is splatted.

use crate::function::{Built, Register, require};
use crate::inkwell::values::{BasicValue, BasicValueEnum, FastMathFlags, InstructionOpcode as Op};
use crate::inkwell::{FloatPredicate, IntPredicate};
use crate::{Function, Kind, Operand, Type, Value};

impl Function {
    /// `a + b`. Integers wrap; floats may fuse with a product, and may lose the sign of zero.
    pub fn add(&self, a: Value, b: impl Operand) -> Value {
        self.binary(a, b, [Op::Add, Op::Add], Some(Op::FAdd))
    }

    /// `a - b`.
    pub fn sub(&self, a: Value, b: impl Operand) -> Value {
        self.binary(a, b, [Op::Sub, Op::Sub], Some(Op::FSub))
    }

    /// `a * b`.
    pub fn mul(&self, a: Value, b: impl Operand) -> Value {
        self.binary(a, b, [Op::Mul, Op::Mul], Some(Op::FMul))
    }

    /// `a / b`. For integers, a zero divisor or an overflow is undefined.
    pub fn div(&self, a: Value, b: impl Operand) -> Value {
        self.binary(a, b, [Op::UDiv, Op::SDiv], Some(Op::FDiv))
    }

    /// `a % b`, for the integers for which `a / b` is defined.
    pub fn rem(&self, a: Value, b: impl Operand) -> Value {
        self.binary(a, b, [Op::URem, Op::SRem], None)
    }

    /// `a << b`, for `b` below the width.
    pub fn shift_left(&self, a: Value, b: impl Operand) -> Value {
        self.binary(a, b, [Op::Shl, Op::Shl], None)
    }

    /// `a >> b`, for `b` below the width.
    pub fn shift_right(&self, a: Value, b: impl Operand) -> Value {
        self.binary(a, b, [Op::LShr, Op::AShr], None)
    }

    /// `a & b`. A constant boolean is folded away.
    pub fn and(&self, a: Value, b: impl Operand) -> Value {
        let b = b.into_value(self, a.kind());
        self.fold_logic(a, b, true).unwrap_or_else(|| self.binary(a, b, [Op::And; 2], None))
    }

    /// `a | b`. A constant boolean is folded away.
    pub fn or(&self, a: Value, b: impl Operand) -> Value {
        let b = b.into_value(self, a.kind());
        self.fold_logic(a, b, false).unwrap_or_else(|| self.binary(a, b, [Op::Or; 2], None))
    }

    /// `a ^ b`.
    pub fn xor(&self, a: Value, b: impl Operand) -> Value {
        self.binary(a, b, [Op::Xor; 2], None)
    }

    /// `!a`.
    pub fn not(&self, a: Value) -> Value {
        self.xor(a, -1)
    }

    /// Whether every condition holds.
    pub fn all(&self, conditions: impl IntoIterator<Item = Value>) -> Value {
        conditions.into_iter().fold(self.bool(true), |a, b| self.and(a, b))
    }

    /// Whether some condition holds.
    pub fn any(&self, conditions: impl IntoIterator<Item = Value>) -> Value {
        conditions.into_iter().fold(self.bool(false), |a, b| self.or(a, b))
    }

    /// `-a`.
    pub fn neg(&self, a: Value) -> Value {
        if !a.kind().is_float() {
            return self.sub(self.constant(a.ty, 0), a);
        }
        self.build(a.ty, |n| {
            Ok(match self.register_of(a, n) {
                BasicValueEnum::VectorValue(a) => self.builder().build_float_neg(a, "")?.into(),
                a => self.builder().build_float_neg(a.into_float_value(), "")?.into(),
            })
        })
    }

    /// `a == b`. Like the other comparisons, it is false for a NaN.
    pub fn equal(&self, a: Value, b: impl Operand) -> Value {
        self.compare(a, b, [IntPredicate::EQ; 2], FloatPredicate::OEQ)
    }

    /// `a < b`.
    pub fn less(&self, a: Value, b: impl Operand) -> Value {
        self.compare(a, b, [IntPredicate::ULT, IntPredicate::SLT], FloatPredicate::OLT)
    }

    /// `a <= b`.
    pub fn at_most(&self, a: Value, b: impl Operand) -> Value {
        self.compare(a, b, [IntPredicate::ULE, IntPredicate::SLE], FloatPredicate::OLE)
    }

    /// `if condition { yes } else { no }`, without a branch. Both sides are already computed, so
    /// this guards no load.
    pub fn select(&self, condition: Value, yes: Value, no: impl Operand) -> Value {
        let no = no.into_value(self, yes.kind());
        let (yes, no) = self.broadcast(yes, no);
        let (yes, no) = (self.broadcast(yes, condition).0, self.broadcast(no, condition).0);
        let fits = condition.ty.is_scalar() || condition.ty == yes.ty.of(Kind::Bool);
        let typed = fits && condition.kind() == Kind::Bool && yes.ty == no.ty;
        match self.known(condition) {
            Some(holds) if typed => return if holds == 0 { no } else { yes },
            _ if typed && self.same(yes, no) => return yes,
            _ => {}
        }
        self.build(yes.ty, |n| {
            require(typed, "select", &[condition, yes, no])?;
            let (yes, no) = (self.register_of(yes, n), self.register_of(no, n));
            match self.register_of(condition, n % condition.ty.registers()) {
                BasicValueEnum::VectorValue(mask) => {
                    Ok(self.builder().build_select(mask, yes, no, "")?)
                }
                flag => {
                    let chosen = self.builder().build_select(flag.into_int_value(), yes, no, "")?;
                    // Otherwise the x86 back end turns it back into a branch.
                    self.annotate(chosen, "unpredictable")
                }
            }
        })
    }

    /// Rust's `as`, except that a cast to `Bool` is `!= 0`.
    pub fn cast(&self, value: Value, to: Kind) -> Value {
        let (from, ty) = (value.kind(), value.ty.of(to));
        let by_sign =
            |kind: Kind, unsigned, signed| if kind.is_signed() { signed } else { unsigned };
        let op = match (from, to) {
            _ if from == to => return value,
            (Kind::Pointer, _) if to.is_integer() => Op::PtrToInt,
            (_, Kind::Pointer) if from.is_integer() => Op::IntToPtr,
            (Kind::Pointer, _) | (_, Kind::Pointer) => {
                return self.build(ty, |_| Err("cannot cast between a pointer and a float".into()));
            }
            (_, Kind::Bool) => return self.not(self.equal(value, 0)),
            (Kind::F32, Kind::F64) => Op::FPExt,
            (Kind::F64, Kind::F32) => Op::FPTrunc,
            _ if from.is_float() => return self.saturating_cast(value, to),
            _ if to.is_float() => by_sign(from, Op::UIToFP, Op::SIToFP),
            _ if from.bits() == to.bits() => return Value { ty, ..value },
            _ if from.bits() > to.bits() => Op::Trunc,
            _ => by_sign(from, Op::ZExt, Op::SExt),
        };
        self.build(ty, |n| {
            Ok(self.builder().build_cast(op, self.register_of(value, n), self.llvm_type(ty), "")?)
        })
    }

    /// The same bits as another kind of that size.
    pub fn reinterpret(&self, value: Value, to: Kind) -> Value {
        let ty = value.ty.of(to);
        self.build(ty, |n| {
            let is_number = |kind| kind != Kind::Pointer;
            let fits = value.kind().bits() == to.bits() && is_number(value.kind()) && is_number(to);
            require(fits, "reinterpret", &[value])?;
            Ok(self.builder().build_bit_cast(self.register_of(value, n), self.llvm_type(ty), "")?)
        })
    }

    /// Splats whichever is a scalar to the other's shape.
    pub(crate) fn broadcast(&self, a: Value, b: Value) -> (Value, Value) {
        let widen = |v: Value, like: Type| if v.ty.is_scalar() { self.splat(v, like) } else { v };
        (widen(a, b.ty), widen(b, a.ty))
    }

    fn fold_logic(&self, a: Value, b: Value, identity: bool) -> Option<Value> {
        if a.kind() != Kind::Bool || b.kind() != Kind::Bool {
            return None;
        }
        let fold = |constant, other| {
            let holds = self.known(constant)? != 0;
            Some(if holds == identity { other } else { constant })
        };
        fold(a, b).or_else(|| fold(b, a)).or_else(|| self.same(a, b).then_some(a))
    }

    /// `integer` holds the unsigned instruction, then the signed one.
    fn binary(&self, a: Value, b: impl Operand, integer: [Op; 2], float: Option<Op>) -> Value {
        let kind = a.kind();
        let (a, b) = self.broadcast(a, b.into_value(self, kind));
        let op =
            float.filter(|_| kind.is_float()).unwrap_or(integer[usize::from(kind.is_signed())]);
        self.build(a.ty, |n| {
            let defined = kind.is_integer() || Some(op) == float;
            require(defined && a.ty == b.ty, "arithmetic", &[a, b])?;
            let (a, b) = (self.register_of(a, n), self.register_of(b, n));
            relax(self.builder().build_binop(op, a, b, "")?, op)
        })
    }

    fn compare(
        &self,
        a: Value,
        b: impl Operand,
        integer: [IntPredicate; 2],
        float: FloatPredicate,
    ) -> Value {
        use BasicValueEnum::{FloatValue, IntValue, VectorValue};
        let (a, b) = self.broadcast(a, b.into_value(self, a.kind()));
        let integer = integer[usize::from(a.kind().is_signed())];
        self.build(a.ty.of(Kind::Bool), |n| {
            let builder = self.builder();
            require(a.ty == b.ty, "a comparison", &[a, b])?;
            Ok(match (self.register_of(a, n), self.register_of(b, n)) {
                (IntValue(x), IntValue(y)) => builder.build_int_compare(integer, x, y, "")?.into(),
                (FloatValue(x), FloatValue(y)) => {
                    builder.build_float_compare(float, x, y, "")?.into()
                }
                (VectorValue(x), VectorValue(y)) if a.kind().is_float() => {
                    builder.build_float_compare(float, x, y, "")?.into()
                }
                (VectorValue(x), VectorValue(y)) => {
                    builder.build_int_compare(integer, x, y, "")?.into()
                }
                _ => return Err("cannot compare pointers".into()),
            })
        })
    }
}

/// Allows fused multiply-adds and `0 + x = x`, and assumes nothing of NaN or infinity.
fn relax(result: Register, op: Op) -> Built {
    let flags = match op {
        Op::FAdd => FastMathFlags::AllowContract | FastMathFlags::NoSignedZeros,
        Op::FSub | Op::FMul => FastMathFlags::AllowContract,
        _ => return Ok(result),
    };
    if let Some(instruction) = result.as_instruction_value() {
        instruction.set_fast_math_flags(flags)?;
    }
    Ok(result)
}
