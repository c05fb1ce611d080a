//! A finished function: optimised, printed or compiled.

use crate::diagnostics::listening;
use crate::inkwell::attributes::AttributeLoc;
use crate::inkwell::context::Context;
use crate::inkwell::passes::PassBuilderOptions;
use crate::inkwell::targets::{FileType, TargetMachine};
use crate::stack::{check_room, on_stack_of};
use crate::{Code, DiskCache, Error, Result, Target};
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The IR comes in with its vectors and unrolling, so `default<O3>` would only cost time.
/// `sink` moves a load past an inner loop that does not use it, which frees its registers there.
const PASSES: &str = "function(early-cse,instcombine<no-verify-fixpoint>,simplifycfg,adce,\
    loop-mssa(loop-rotate,licm),early-cse<memssa>,instcombine<no-verify-fixpoint>,simplifycfg,sink)";

/// Optimising takes more than linear time, so it is left out if tidying leaves more instructions
/// than this.
const MOST_OPTIMISED: usize = 10_000;
const TIDYING: &str = "function(early-cse,adce)";

/// LLVM's passes recurse along chains of values, so its stack grows with a function, as its heap does.
/// These are generous bounds on each: for any function, and for each value.
const STACK_BYTES: [usize; 2] = [4 << 20, 1 << 10];
const HEAP_BYTES: [usize; 2] = [8 << 20, 1 << 10];

/// A function with a larger frame than this does not run on its caller's stack.
const SMALL_FRAME_BYTES: &str = "8192";

/// A compiled function, before it is linked.
pub(crate) struct Object {
    pub(crate) bytes: Vec<u8>,
    /// The bytes of its frame, if that is large.
    pub(crate) large_frame: Option<usize>,
}

impl Object {
    /// Links a function that is named by its key under a new name, as the process may already have it.
    /// The key is a hash of the function, so it appears in the object as nothing but that name.
    fn link_anew(mut self, key: &str) -> Result<Code> {
        let symbol = format!("{:_>width$}", next_number(), width = key.len());
        for start in 0..self.bytes.len() {
            if self.bytes[start..].starts_with(key.as_bytes()) {
                self.bytes[start..][..key.len()].copy_from_slice(symbol.as_bytes());
            }
        }
        Code::link(&self, &symbol)
    }
}

/// The linker needs a different name for each function.
fn next_number() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// A verified function, as it was emitted.
pub struct Module {
    pub(crate) llvm: crate::inkwell::module::Module<'static>,
    /// How many values it has.
    pub(crate) size: usize,
    // Last, so that it outlives the module.
    context: Rc<Context>,
}

impl Module {
    pub(crate) const ENTRY: &str = "kernel";

    pub(crate) fn new() -> Self {
        let context = Rc::new(Context::create());
        // SAFETY: see `context`.
        let llvm = unsafe { &*Rc::as_ptr(&context) }.create_module("");
        Self { llvm, size: 0, context }
    }

    pub(crate) fn context(&self) -> &'static Context {
        // SAFETY: the context has a fixed address. What borrows it stays inside the `Module` or
        // the `Function` around it, and is dropped first.
        unsafe { &*Rc::as_ptr(&self.context) }
    }

    pub(crate) fn stack_bytes(&self) -> usize {
        STACK_BYTES[0] + STACK_BYTES[1] * self.size
    }

    /// The IR, before any optimisation.
    pub fn ir(&self) -> String {
        self.llvm.print_to_string().to_string()
    }

    /// The optimised assembly.
    pub fn assembly(self, target: &Target) -> Result<String> {
        let text = on_stack_of(self.stack_bytes(), || self.emit(target, FileType::Assembly))??;
        Ok(String::from_utf8_lossy(&text.bytes).trim_end_matches('\0').to_owned())
    }

    /// Optimises, compiles and links it into the process.
    pub fn compile(self, target: &Target) -> Result<Code> {
        let symbol = format!("{}.{}", Self::ENTRY, next_number());
        on_stack_of(self.stack_bytes(), || Code::link(&self.object(&symbol, target)?, &symbol))?
    }

    /// As [`compile`](Self::compile), but takes the code from the cache if it is there, and otherwise
    /// puts it there. Also returns whether it was there.
    ///
    /// Code is shared only for the same IR, CPU, LLVM and build of this crate. A file that is damaged,
    /// or cannot be read or written, is not an error.
    pub fn compile_cached(self, target: &Target, cache: &DiskCache) -> Result<(Code, bool)> {
        on_stack_of(self.stack_bytes(), || {
            self.check_heap()?;
            let key = cache.key(&self.ir(), target);
            if let Some(code) = cache.load(&key).and_then(|object| object.link_anew(&key).ok()) {
                return Ok((code, true));
            }
            let object = self.object(&key, target)?;
            cache.store(&key, &object);
            Ok((object.link_anew(&key)?, false))
        })?
    }

    fn object(&self, symbol: &str, target: &Target) -> Result<Object> {
        if let Some(function) = self.llvm.get_function(Self::ENTRY) {
            function.as_global_value().set_name(symbol);
        }
        self.emit(target, FileType::Object)
    }

    fn check_heap(&self) -> Result<()> {
        check_room(HEAP_BYTES[0] + HEAP_BYTES[1] * self.size)
    }

    fn emit(&self, target: &Target, file: FileType) -> Result<Object> {
        self.check_heap()?;
        // Probes keep a frame from stepping over a guard page.
        let attributes = [("warn-stack-size", SMALL_FRAME_BYTES), ("probe-stack", "inline-asm")];
        for function in self.llvm.get_functions().filter(|own| own.count_basic_blocks() > 0) {
            for (name, value) in attributes {
                let attribute = self.context.create_string_attribute(name, value);
                function.add_attribute(AttributeLoc::Function, attribute);
            }
        }
        let prepare = |machine: &TargetMachine, passes| {
            self.llvm.set_triple(&machine.get_triple());
            self.llvm.set_data_layout(&machine.get_target_data().get_data_layout());
            self.llvm.run_passes(passes, machine, PassBuilderOptions::create()).map_err(Error::new)
        };
        let (bytes, large_frame) = listening(&self.context, || {
            let is_huge = self.instructions() > MOST_OPTIMISED && {
                target.with_machine(false, |machine| prepare(machine, TIDYING))?;
                self.instructions() > MOST_OPTIMISED
            };
            target.with_machine(is_huge, |machine| {
                prepare(machine, if is_huge { "no-op-module" } else { PASSES })?;
                let buffer =
                    machine.write_to_memory_buffer(&self.llvm, file).map_err(Error::new)?;
                Ok(buffer.as_slice().to_vec())
            })
        })?;
        Ok(Object { bytes, large_frame })
    }

    fn instructions(&self) -> usize {
        let blocks = self.llvm.get_functions().flat_map(|function| function.get_basic_block_iter());
        blocks.map(|block| block.get_instructions().count()).sum()
    }
}

#[cfg(test)]
mod tests {
    use crate::{Function, Target};

    #[test]
    fn failure_to_link_has_its_cause_and_spares_the_next_function() {
        let (f, target) = (Function::new(), Target::host().unwrap());
        let missing = f.module().llvm.add_function("nowhere", f.llvm().get_type(), None);
        let argument = f.register_of(f.argument(), 0);
        f.builder().build_call(missing, &[argument.into()], "").unwrap();
        let error = f.finish().unwrap().compile(&target).err().unwrap();
        assert!(error.to_string().contains("nowhere"), "{error}");
        assert!(Function::new().finish().unwrap().compile(&target).is_ok());
    }
}
