//! The function under construction: its table of values, its constants and its first fault.

use crate::control::{Block, Scopes};
use crate::inkwell::attributes::{Attribute, AttributeLoc};
use crate::inkwell::basic_block::BasicBlock;
use crate::inkwell::builder::Builder;
use crate::inkwell::context::Context;
use crate::inkwell::module::Linkage;
use crate::inkwell::types::{BasicType, BasicTypeEnum};
use crate::inkwell::values::{BasicValue, BasicValueEnum, FunctionValue};
use crate::stack::on_stack_of;
use crate::{Error, Kind, Llvm, Module, Result, Type, Value};
use std::cell::RefCell;
use std::sync::atomic::{AtomicU32, Ordering};

pub(crate) type Register = BasicValueEnum<'static>;
pub(crate) type Built<T = Register> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A function from one pointer to a boolean, being emitted from first instruction to last.
///
/// It returns true at its end, and false from [`fail_if`](Self::fail_if).
pub struct Function {
    /// Without LLVM, nothing is emitted, and `finish` gives this cause.
    emitter: Result<Emitter>,
    registers: RefCell<Vec<Register>>,
    pub(crate) scopes: RefCell<Scopes>,
    fault: RefCell<Option<String>>,
    id: u32,
}

/// What LLVM holds of a function.
struct Emitter {
    builder: Builder<'static>,
    llvm: FunctionValue<'static>,
    /// Runs first, and stays open until the function is finished.
    prologue: BasicBlock<'static>,
    body: BasicBlock<'static>,
    // Last, because it owns the context that the fields above borrow.
    module: Module,
}

impl Emitter {
    fn new() -> Result<Self> {
        Llvm::get()?;
        let module = Module::new();
        let context = module.context();
        let pointer = context.ptr_type(Default::default());
        let signature = context.i8_type().fn_type(&[pointer.into()], false);
        let llvm = module.llvm.add_function(Module::ENTRY, signature, None);
        let nounwind = Attribute::get_named_enum_kind_id("nounwind");
        llvm.add_attribute(AttributeLoc::Function, context.create_enum_attribute(nounwind, 0));
        let [prologue, body] = ["prologue", "body"].map(|n| context.append_basic_block(llvm, n));
        let builder = context.create_builder();
        builder.position_at_end(body);
        Ok(Self { builder, llvm, prologue, body, module })
    }
}

impl Default for Function {
    fn default() -> Self {
        Self::new()
    }
}

impl Function {
    /// An empty function in an LLVM context of its own. If there is no [`Llvm`],
    /// [`finish`](Self::finish) says so.
    pub fn new() -> Self {
        static NEXT_ID: AtomicU32 = AtomicU32::new(0);
        Self {
            emitter: Emitter::new(),
            registers: RefCell::default(),
            scopes: RefCell::default(),
            fault: RefCell::default(),
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
        }
    }

    /// Ends the function and verifies it.
    pub fn finish(self) -> Result<Module> {
        self.effect(|| {
            let Emitter { builder, prologue, body, .. } = self.emitter();
            builder.build_return(Some(&self.context().i8_type().const_int(1, false)))?;
            builder.position_at_end(*prologue);
            Ok(builder.build_unconditional_branch(*body)?)
        });
        let emitter = self.emitter?;
        if let Some(fault) = self.fault.take() {
            return Err(Error::new(fault));
        }
        self.scopes.take().remove_needless_phis();
        let Emitter { builder, mut module, .. } = emitter;
        drop(builder);
        module.size = self.registers.into_inner().len();
        on_stack_of(module.stack_bytes(), || module.llvm.verify())?.map_err(Error::new)?;
        Ok(module)
    }

    /// The pointer that the function is called with.
    pub fn argument(&self) -> Value {
        self.build(Kind::Pointer.into(), |_| {
            Ok(self.llvm().get_first_param().ok_or("no argument")?)
        })
    }

    /// Emits straight-line code at the start of the function, so that its values can be used
    /// anywhere.
    pub fn in_prologue<T>(&self, emit: impl FnOnce() -> T) -> T {
        let resume = self.block();
        self.resume(self.emitter.as_ref().ok().map(|emitter| emitter.prologue));
        let result = emit();
        self.resume(resume);
        result
    }

    /// An `I64` constant.
    pub fn int(&self, value: i64) -> Value {
        self.constant(Kind::I64, value as u64 as u128)
    }

    /// A `Bool` constant.
    pub fn bool(&self, value: bool) -> Value {
        self.constant(Kind::Bool, value.into())
    }

    /// The constant with these bits in every lane.
    pub fn constant(&self, ty: impl Into<Type>, bits: u128) -> Value {
        let ty = ty.into();
        let scalar = self.build(ty.kind.into(), |_| {
            let bits = bits & (u128::MAX >> (128 - ty.kind.bits()));
            let integer = self.integer_type(ty.kind.bits());
            let integer =
                integer.const_int_arbitrary_precision(&[bits as u64, (bits >> 64) as u64]);
            Ok(match self.llvm_type(ty.kind.into()) {
                BasicTypeEnum::PointerType(pointer) => integer.const_to_pointer(pointer).into(),
                other => self.builder().build_bit_cast(integer, other, "")?,
            })
        });
        self.splat(scalar, ty)
    }

    /// The address of these words, which are read-only and live as long as the code.
    pub fn table(&self, words: &[i64]) -> Value {
        self.build(Kind::Pointer.into(), |_| {
            let word = self.context().i64_type();
            let words: Vec<_> = words.iter().map(|&n| word.const_int(n as u64, false)).collect();
            let array = word.const_array(&words);
            let table = self.module().llvm.add_global(array.get_type(), None, "table");
            table.set_initializer(&array);
            table.set_constant(true);
            table.set_linkage(Linkage::Private);
            Ok(table.as_pointer_value().into())
        })
    }

    /// The value of a scalar `Bool` or `I64`, if it is a constant.
    pub fn known(&self, value: Value) -> Option<i64> {
        match self.has_llvm().then(|| self.register_of(value, 0))? {
            BasicValueEnum::IntValue(integer) if value.ty.is_scalar() => {
                integer.get_zero_extended_constant().map(|bits| bits as i64)
            }
            _ => None,
        }
    }

    /// Whether the two are one SSA value, or equal constants.
    pub fn same(&self, a: Value, b: Value) -> bool {
        let same = |n| self.register_of(a, n) == self.register_of(b, n);
        self.has_llvm() && a.ty == b.ty && (0..a.ty.registers()).all(same)
    }

    pub(crate) fn has_llvm(&self) -> bool {
        self.emitter.is_ok()
    }

    /// This, and all that use it, are only for the closures of `build` and `effect`, and for code
    /// that has asked `has_llvm`.
    fn emitter(&self) -> &Emitter {
        self.emitter.as_ref().expect("nothing is emitted without LLVM")
    }

    pub(crate) fn builder(&self) -> &Builder<'static> {
        &self.emitter().builder
    }

    pub(crate) fn llvm(&self) -> FunctionValue<'static> {
        self.emitter().llvm
    }

    pub(crate) fn module(&self) -> &Module {
        &self.emitter().module
    }

    pub(crate) fn context(&self) -> &'static Context {
        self.module().context()
    }

    /// The block that is being emitted.
    pub(crate) fn block(&self) -> Block {
        self.emitter.as_ref().ok()?.builder.get_insert_block()
    }

    /// Goes on at the end of a block.
    pub(crate) fn resume(&self, block: Block) {
        if let Some(block) = block {
            self.builder().position_at_end(block);
        }
    }

    pub(crate) fn integer_type(&self, bits: usize) -> crate::inkwell::types::IntType<'static> {
        let bits = std::num::NonZeroU32::new(bits as u32);
        let custom = bits.and_then(|bits| self.context().custom_width_int_type(bits).ok());
        custom.unwrap_or_else(|| self.context().bool_type())
    }

    /// The LLVM type of each register.
    pub(crate) fn llvm_type(&self, ty: Type) -> BasicTypeEnum<'static> {
        let (context, lanes) = (self.context(), ty.lanes.into());
        macro_rules! shaped {
            ($lane:expr) => {
                if lanes == 1 { $lane.as_basic_type_enum() } else { $lane.vec_type(lanes).into() }
            };
        }
        match ty.kind {
            Kind::F32 => shaped!(context.f32_type()),
            Kind::F64 => shaped!(context.f64_type()),
            Kind::Pointer => shaped!(context.ptr_type(Default::default())),
            integer => shaped!(self.integer_type(integer.bits())),
        }
    }

    pub(crate) fn register_of(&self, value: Value, n: usize) -> Register {
        let register = self.registers.borrow().get(value.first as usize + n).copied();
        register.filter(|_| value.function == self.id).unwrap_or_else(|| {
            self.record("a value of another function was used");
            self.llvm_type(value.ty).const_zero()
        })
    }

    /// A value whose n-th register is `emit(n)`. A fault is recorded, and gives zeros.
    pub(crate) fn build(&self, ty: Type, mut emit: impl FnMut(usize) -> Built) -> Value {
        if !self.has_llvm() {
            return Value { function: self.id, first: 0, ty };
        }
        let expected = self.llvm_type(ty);
        let mut checked = |n| match emit(n) {
            Ok(register) if register.get_type() == expected => register,
            outcome => {
                self.record(outcome.map_or_else(|e| e.to_string(), |_| format!("not a {ty:?}")));
                expected.const_zero()
            }
        };
        let built: Vec<_> = (0..ty.registers()).map(&mut checked).collect();
        let mut registers = self.registers.borrow_mut();
        let first = registers.len() as u32;
        registers.extend(built);
        Value { function: self.id, first, ty }
    }

    /// Emits an instruction that has no value, and records its fault.
    pub(crate) fn effect<T>(&self, emit: impl FnOnce() -> Built<T>) {
        if self.has_llvm()
            && let Err(fault) = emit()
        {
            self.record(fault);
        }
    }

    pub(crate) fn record(&self, fault: impl ToString) {
        self.fault.borrow_mut().get_or_insert_with(|| fault.to_string());
    }

    /// Attaches metadata, unless the instruction was folded into a constant.
    pub(crate) fn annotate(&self, register: Register, name: &str) -> Built {
        if let Some(instruction) = register.as_instruction_value() {
            let kind = self.context().get_kind_id(name);
            instruction.set_metadata(self.context().metadata_node(&[]), kind)?;
        }
        Ok(register)
    }
}

/// LLVM's release builds check nothing, so each operation checks its own types first.
pub(crate) fn require(holds: bool, operation: &str, values: &[Value]) -> Built<()> {
    if holds {
        return Ok(());
    }
    let types: Vec<_> = values.iter().map(|value| value.ty).collect();
    Err(format!("cannot apply `{operation}` to {types:?}").into())
}
