//! Operations that are calls: to LLVM's intrinsics, to the C maths library, and back into Rust.

use crate::function::{Built, Register, require};
use crate::inkwell::attributes::{Attribute, AttributeLoc};
use crate::inkwell::intrinsics::Intrinsic;
use crate::inkwell::types::{BasicType, BasicTypeEnum};
use crate::inkwell::values::{CallSiteValue, FunctionValue};
use crate::{Function, Kind, Operand, Value};

/// A function of floats from the C maths library.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Math {
    Exp,
    Log,
    Log1p,
    Tanh,
    Sin,
    Cos,
    Atan2,
    Hypot,
    Expm1,
    Erf,
    Pow,
    Floor,
    Ceil,
    /// The nearest integer, and the even one of two.
    Rint,
}

impl Function {
    /// The lesser of the two, ignoring a NaN.
    pub fn min(&self, a: Value, b: impl Operand) -> Value {
        self.lanewise(a, b, ["umin", "smin", "minnum"])
    }

    /// The greater of the two, ignoring a NaN.
    pub fn max(&self, a: Value, b: impl Operand) -> Value {
        self.lanewise(a, b, ["umax", "smax", "maxnum"])
    }

    /// `a + b` for integers, clamped to their range.
    pub fn saturating_add(&self, a: Value, b: impl Operand) -> Value {
        self.lanewise(a, b, ["uadd.sat", "sadd.sat", "of floats"])
    }

    /// The absolute value. Integers wrap.
    pub fn abs(&self, a: Value) -> Value {
        match a.kind() {
            kind if kind.is_float() => self.of_floats("fabs", a),
            _ => self.select(self.less(a, 0), self.neg(a), a),
        }
    }

    /// The square root of a float.
    pub fn sqrt(&self, a: Value) -> Value {
        self.of_floats("sqrt", a)
    }

    /// `a * b + c` for floats, rounded once. On a CPU without FMA it is a call for each lane.
    pub fn mul_add(&self, a: Value, b: Value, c: Value) -> Value {
        let (a, b) = self.broadcast(a, b);
        let ((a, c), b) = (self.broadcast(a, c), self.broadcast(b, c).0);
        self.build(a.ty, |n| {
            require(a.kind().is_float() && a.ty == b.ty && a.ty == c.ty, "mul_add", &[a, b, c])?;
            let arguments = [a, b, c].map(|value| self.register_of(value, n));
            self.intrinsic("fma", &[self.llvm_type(a.ty)], &arguments)
        })
    }

    /// The number of zero bits below the lowest one of an integer; its width for zero.
    pub fn trailing_zeros(&self, a: Value) -> Value {
        self.build(a.ty, |n| {
            require(a.kind().is_integer(), "trailing_zeros", &[a])?;
            let arguments = [self.register_of(a, n), self.register_of(self.bool(false), 0)];
            self.intrinsic("cttz", &[self.llvm_type(a.ty)], &arguments)
        })
    }

    /// The number of one bits of an integer.
    pub fn count_ones(&self, a: Value) -> Value {
        self.build(a.ty, |n| {
            require(a.kind().is_integer(), "count_ones", &[a])?;
            self.intrinsic("ctpop", &[self.llvm_type(a.ty)], &[self.register_of(a, n)])
        })
    }

    /// Applies a function to floats of one type, with a call for each lane. Rounding is an
    /// instruction from `x86-64-v2` on.
    pub fn math(&self, function: Math, arguments: &[Value]) -> Value {
        if let (Math::Floor | Math::Ceil | Math::Rint, &[a]) = (function, arguments) {
            return self.of_floats(&format!("{function:?}").to_lowercase(), a);
        }
        let shape = arguments.iter().map(|a| a.ty).max_by_key(|ty| ty.width());
        let ty = shape.unwrap_or(Kind::F64.into());
        let arity = if matches!(function, Math::Atan2 | Math::Hypot | Math::Pow) { 2 } else { 1 };
        let typed = arguments.len() == arity && arguments.iter().all(|a| a.kind() == ty.kind);
        let suffix = if ty.kind == Kind::F32 { "f" } else { "" };
        let name = format!("{function:?}{suffix}").to_lowercase();
        let lane = |n| {
            self.build(ty.kind.into(), |_| {
                require(typed && ty.kind.is_float(), &name, arguments)?;
                let lanes = arguments.iter().map(|&a| self.register_of(self.lane(a, n), 0));
                let callee = self.declare_pure(&name, self.llvm_type(ty.kind.into()), arity);
                returned(self.invoke(callee, &lanes.collect::<Vec<_>>())?)
            })
        };
        self.pack(ty, &(0..ty.width()).map(lane).collect::<Vec<_>>())
    }

    /// Calls the `extern "C"` function at `address`, which takes scalars and returns a `result`.
    pub fn call(&self, address: Value, arguments: &[Value], result: Kind) -> Value {
        self.build(result.into(), |_| {
            let scalars = arguments.iter().all(|a| a.ty.is_scalar());
            require(scalars && address.ty == Kind::Pointer.into(), "call", arguments)?;
            let types: Vec<_> = arguments.iter().map(|a| self.llvm_type(a.ty).into()).collect();
            let values: Vec<_> = arguments.iter().map(|&a| self.register_of(a, 0).into()).collect();
            let signature = self.llvm_type(result.into()).fn_type(&types, false);
            let address = self.register_of(address, 0).into_pointer_value();
            returned(self.builder().build_indirect_call(signature, address, &values, "")?)
        })
    }

    pub(crate) fn saturating_cast(&self, value: Value, to: Kind) -> Value {
        let name = if to.is_signed() { "fptosi.sat" } else { "fptoui.sat" };
        self.build(value.ty.of(to), |n| {
            let types = [self.llvm_type(value.ty.of(to)), self.llvm_type(value.ty)];
            self.intrinsic(name, &types, &[self.register_of(value, n)])
        })
    }

    pub(crate) fn declare_intrinsic(
        &self,
        name: &str,
        overloads: &[BasicTypeEnum<'static>],
    ) -> Built<FunctionValue<'static>> {
        let intrinsic = Intrinsic::find(&format!("llvm.{name}"));
        let declared = intrinsic.and_then(|i| i.get_declaration(&self.module().llvm, overloads));
        Ok(declared.ok_or_else(|| format!("no intrinsic {name}"))?)
    }

    pub(crate) fn invoke(
        &self,
        callee: FunctionValue<'static>,
        arguments: &[Register],
    ) -> Built<CallSiteValue<'static>> {
        let arguments: Vec<_> = arguments.iter().map(|&a| a.into()).collect();
        Ok(self.builder().build_call(callee, &arguments, "")?)
    }

    fn intrinsic(&self, name: &str, types: &[BasicTypeEnum<'static>], args: &[Register]) -> Built {
        returned(self.invoke(self.declare_intrinsic(name, types)?, args)?)
    }

    fn of_floats(&self, name: &str, a: Value) -> Value {
        self.build(a.ty, |n| {
            require(a.kind().is_float(), name, &[a])?;
            self.intrinsic(name, &[self.llvm_type(a.ty)], &[self.register_of(a, n)])
        })
    }

    /// `names` are the intrinsics for unsigned integers, signed ones and floats.
    fn lanewise(&self, a: Value, b: impl Operand, names: [&str; 3]) -> Value {
        let kind = a.kind();
        let (a, b) = self.broadcast(a, b.into_value(self, kind));
        let name = names[if kind.is_float() { 2 } else { usize::from(kind.is_signed()) }];
        self.build(a.ty, |n| {
            require(a.ty == b.ty && kind != Kind::Pointer, name, &[a, b])?;
            let arguments = [self.register_of(a, n), self.register_of(b, n)];
            self.intrinsic(name, &[self.llvm_type(a.ty)], &arguments)
        })
    }

    /// Nothing reads `errno`, so a call may be hoisted or dropped.
    fn declare_pure(
        &self,
        name: &str,
        ty: BasicTypeEnum<'static>,
        arity: usize,
    ) -> FunctionValue<'static> {
        self.module().llvm.get_function(name).unwrap_or_else(|| {
            let signature = ty.fn_type(&vec![ty.into(); arity], false);
            let function = self.module().llvm.add_function(name, signature, None);
            for attribute in ["memory", "nounwind", "willreturn"] {
                let kind = Attribute::get_named_enum_kind_id(attribute);
                let attribute = self.context().create_enum_attribute(kind, 0);
                function.add_attribute(AttributeLoc::Function, attribute);
            }
            function
        })
    }
}

pub(crate) fn returned(call: CallSiteValue<'static>) -> Built {
    Ok(call.try_as_basic_value().basic().ok_or("the call returns nothing")?)
}
