//! Addresses, loads and stores. Each access is of one register, aligned as one of its lanes.

use crate::function::{Built, Register, require};
use crate::inkwell::values::{BasicValue, CallSiteValue, InstructionValue, PointerValue};
use crate::math::returned;
use crate::{Function, Kind, Operand, Type, Value};

impl Function {
    /// `pointer + count * size` bytes, for an `I64` count. It may leave the allocation.
    pub fn offset(&self, pointer: Value, count: impl Operand, size: usize) -> Value {
        let count = count.into_value(self, Kind::I64);
        self.build(Kind::Pointer.into(), |_| {
            require(count.ty == Kind::I64.into(), "offset", &[pointer, count])?;
            let element = self.context().i8_type().array_type(u32::try_from(size)?);
            let count = self.register_of(count, 0).into_int_value();
            // SAFETY: one integer index is valid for any pointee type.
            Ok(unsafe { self.builder().build_gep(element, self.address(pointer)?, &[count], "") }?
                .into())
        })
    }

    /// Loads a scalar, or consecutive lanes.
    pub fn load(&self, ty: impl Into<Type>, pointer: Value) -> Value {
        let ty = ty.into();
        self.build(ty, |_| {
            let loaded =
                self.builder().build_load(self.llvm_type(ty), self.address(pointer)?, "")?;
            loaded.as_instruction_value().ok_or("no load")?.set_alignment(alignment(ty)?)?;
            Ok(loaded)
        })
    }

    /// A load from an address of any alignment.
    pub fn load_unaligned(&self, ty: impl Into<Type>, pointer: Value) -> Value {
        let loaded = self.load(ty, pointer);
        self.effect(|| {
            Ok(self
                .register_of(loaded, 0)
                .as_instruction_value()
                .ok_or("no load")?
                .set_alignment(1)?)
        });
        loaded
    }

    /// A load from memory that nothing writes while the function runs, which may be hoisted.
    pub fn load_constant(&self, ty: impl Into<Type>, pointer: Value) -> Value {
        let loaded = self.load(ty, pointer);
        self.effect(|| self.annotate(self.register_of(loaded, 0), "invariant.load"));
        loaded
    }

    /// Loads the lanes where `mask` holds, and touches no others. Those are zero.
    pub fn load_masked(&self, kind: Kind, pointer: Value, mask: Value) -> Value {
        let ty = mask.ty.of(kind);
        self.build(ty, |_| {
            let zeros = self.llvm_type(ty).const_zero();
            returned(self.masked(
                "masked.load",
                ty,
                &[self.address(pointer)?.into()],
                mask,
                &[zeros],
            )?)
        })
    }

    /// Stores a scalar, or consecutive lanes.
    pub fn store(&self, pointer: Value, value: Value) {
        self.effect(|| self.aligned_store(pointer, value, alignment(value.ty)?));
    }

    /// Stores the lanes where `mask` holds, and touches no others.
    pub fn store_masked(&self, pointer: Value, value: Value, mask: Value) {
        self.effect(|| {
            let arguments = [self.register_of(value, 0), self.address(pointer)?.into()];
            self.masked("masked.store", value.ty, &arguments, mask, &[])
        });
    }

    /// Stores past the cache, to an address aligned to the whole register. Other threads may see
    /// it late, until a [`fence`](Self::fence).
    pub fn store_streaming(&self, pointer: Value, value: Value) {
        self.effect(|| {
            let bytes = alignment(value.ty)? * u32::from(value.ty.lanes);
            let one = self.context().i32_type().const_int(1, false);
            let (hint, kind) = (self.context().metadata_node(&[one.into()]), "nontemporal");
            let store = self.aligned_store(pointer, value, bytes)?;
            Ok(store.set_metadata(hint, self.context().get_kind_id(kind))?)
        });
    }

    /// Completes the streaming stores so far.
    pub fn fence(&self) {
        #[cfg(target_arch = "aarch64")]
        self.effect(|| {
            let order = crate::inkwell::AtomicOrdering::Release;
            Ok(self.builder().build_fence(order, false, "")?)
        });
        #[cfg(target_arch = "x86_64")]
        self.effect(|| self.invoke(self.declare_intrinsic("x86.sse.sfence", &[])?, &[]));
    }

    /// Asks for a cache line ahead of its use. Any address is allowed.
    pub fn prefetch(&self, pointer: Value) {
        self.effect(|| {
            let callee = self.declare_intrinsic("prefetch", &[self.llvm_type(pointer.ty)])?;
            let [read, keep, data] =
                [0, 3, 1].map(|n| self.context().i32_type().const_int(n, false));
            self.invoke(
                callee,
                &[self.address(pointer)?.into(), read.into(), keep.into(), data.into()],
            )
        });
    }

    fn address(&self, pointer: Value) -> Built<PointerValue<'static>> {
        require(pointer.ty == Kind::Pointer.into(), "an address", &[pointer])?;
        Ok(self.register_of(pointer, 0).into_pointer_value())
    }

    fn aligned_store(
        &self,
        pointer: Value,
        value: Value,
        bytes: u32,
    ) -> Built<InstructionValue<'static>> {
        let store =
            self.builder().build_store(self.address(pointer)?, self.register_of(value, 0))?;
        store.set_alignment(bytes)?;
        Ok(store)
    }

    fn masked(
        &self,
        name: &str,
        ty: Type,
        before: &[Register],
        mask: Value,
        after: &[Register],
    ) -> Built<CallSiteValue<'static>> {
        require(ty.lanes > 1 && mask.ty == ty.of(Kind::Bool), name, &[mask])?;
        let overloads = [self.llvm_type(ty), self.llvm_type(Kind::Pointer.into())];
        let callee = self.declare_intrinsic(name, &overloads)?;
        let alignment = self.context().i32_type().const_int(alignment(ty)?.into(), false);
        let mut arguments = before.to_vec();
        // LLVM 22 dropped the alignment argument.
        if callee.count_params() == 4 {
            arguments.push(alignment.into());
        }
        arguments.push(self.register_of(mask, 0));
        arguments.extend(after);
        self.invoke(callee, &arguments)
    }
}

fn alignment(ty: Type) -> Built<u32> {
    if ty.registers != 1 || ty.kind == Kind::Bool {
        return Err(format!("cannot load or store a {ty:?}").into());
    }
    Ok(ty.kind.bits() as u32 / 8)
}
