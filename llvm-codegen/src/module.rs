//! A finished function: optimised, printed or compiled.

use crate::{Code, Error, Result, Target};
use inkwell::context::Context;
use inkwell::passes::PassBuilderOptions;
use inkwell::targets::FileType;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The IR comes in with its vectors and unrolling, so `default<O3>` would only cost time.
/// `sink` moves a load past an inner loop that does not use it, which frees its registers there.
const PASSES: &str = "function(early-cse,instcombine<no-verify-fixpoint>,simplifycfg,adce,\
    loop-mssa(loop-rotate,licm),early-cse<memssa>,instcombine<no-verify-fixpoint>,simplifycfg,sink)";

/// A verified function, as it was emitted.
pub struct Module {
    pub(crate) llvm: inkwell::module::Module<'static>,
    // Last, so that it outlives the module.
    context: Rc<Context>,
}

impl Module {
    pub(crate) const ENTRY: &str = "kernel";

    pub(crate) fn new() -> Self {
        let context = Rc::new(Context::create());
        // SAFETY: see `context`.
        let llvm = unsafe { &*Rc::as_ptr(&context) }.create_module("");
        Self { llvm, context }
    }

    pub(crate) fn context(&self) -> &'static Context {
        // SAFETY: the context has a fixed address. What borrows it stays inside the `Module` or
        // the `Function` around it, and is dropped first.
        unsafe { &*Rc::as_ptr(&self.context) }
    }

    /// The IR, before any optimisation.
    pub fn ir(&self) -> String {
        self.llvm.print_to_string().to_string()
    }

    /// The optimised assembly.
    pub fn assembly(self, target: &Target) -> Result<String> {
        let text = self.emit(target, FileType::Assembly)?;
        Ok(String::from_utf8_lossy(&text).trim_end_matches('\0').to_owned())
    }

    /// Optimises, compiles and links it into the process.
    pub fn compile(self, target: &Target) -> Result<Code> {
        static NEXT_SYMBOL: AtomicU64 = AtomicU64::new(0);
        let symbol = format!("{}.{}", Self::ENTRY, NEXT_SYMBOL.fetch_add(1, Ordering::Relaxed));
        if let Some(function) = self.llvm.get_function(Self::ENTRY) {
            function.as_global_value().set_name(&symbol);
        }
        Code::link(&self.emit(target, FileType::Object)?, &symbol)
    }

    fn emit(&self, target: &Target, file: FileType) -> Result<Vec<u8>> {
        target.with_machine(|machine| {
            self.llvm.set_triple(&machine.get_triple());
            self.llvm.set_data_layout(&machine.get_target_data().get_data_layout());
            self.llvm
                .run_passes(PASSES, machine, PassBuilderOptions::create())
                .map_err(Error::new)?;
            let buffer = machine.write_to_memory_buffer(&self.llvm, file).map_err(Error::new)?;
            Ok(buffer.as_slice().to_vec())
        })
    }
}
