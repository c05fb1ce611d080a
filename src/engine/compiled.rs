//! Compiles a nest once, however many threads need it, and hands its code to the runtime.

use crate::Result;
use crate::ir::machine::Machine;
use crate::ir::nest::Nest;
use crate::lower::lower;
use crate::runtime::code::{Code, Variant};
use crate::runtime::lock;
use crate::runtime::signature::Signature;
use crate::stack::deeply;
use llvm_codegen::{DiskCache, Module, Target};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

/// The CPU that an engine compiles for, as LLVM and as lowering know it.
#[derive(Clone)]
pub(super) struct Compiler {
    pub(super) target: Arc<Target>,
    pub(super) machine: Machine,
    /// The most that compile one plan. `None` leaves it to rayon.
    pub(super) threads: Option<usize>,
    pub(super) disk: Option<Arc<Disk>>,
}

pub(super) struct Disk {
    pub(super) cache: DiskCache,
    pub(super) hits: AtomicU64,
}

impl Compiler {
    pub(super) fn lower(&self, nest: &Nest) -> Result<(Module, Signature)> {
        lower(nest, &self.machine)
    }

    fn compile(&self, nest: &Nest) -> Result<Compiled> {
        let (module, signature) = self.lower(nest)?;
        let code = match &self.disk {
            Some(disk) => {
                let (code, is_hit) = module.compile_cached(&self.target, &disk.cache)?;
                disk.hits.fetch_add(is_hit.into(), Relaxed);
                code
            }
            None => module.compile(&self.target)?,
        };
        Ok(Compiled { code, signature, compiler: self.clone(), variants: Box::default() })
    }
}

pub(super) struct Compiled {
    code: llvm_codegen::Code,
    signature: Signature,
    compiler: Compiler,
    /// By [`Variant`].
    variants: Box<[LazyCode; 3]>,
}

impl Code for Compiled {
    #[inline]
    fn signature(&self) -> &Signature {
        &self.signature
    }

    #[inline]
    unsafe fn run(&self, words: &mut [usize]) -> bool {
        // SAFETY: the code was lowered with this signature, whose words the caller vouches for.
        unsafe { self.code.call(words.as_mut_ptr().cast()) }
    }

    fn variant(&self, variant: Variant, nest: &dyn Fn() -> Arc<Nest>) -> Result<&dyn Code> {
        Ok(self.variants[variant as usize].get_or_compile(nest, &self.compiler)?)
    }
}

/// The code of a nest. The first thread that needs it compiles it, and the others wait. A failure is not
/// kept, as its cause may pass.
#[derive(Default)]
pub(super) struct LazyCode {
    compiled: OnceLock<Compiled>,
    pub(super) compiling: Mutex<()>,
}

impl LazyCode {
    #[inline]
    pub(super) fn get(&self) -> Option<&Compiled> {
        self.compiled.get()
    }

    pub(super) fn get_or_compile(
        &self,
        nest: &dyn Fn() -> Arc<Nest>,
        compiler: &Compiler,
    ) -> Result<&Compiled> {
        if let Some(compiled) = self.get() {
            return Ok(compiled);
        }
        let _turn = lock(&self.compiling);
        if let Some(compiled) = self.get() {
            return Ok(compiled);
        }
        let compiled = deeply(|| compiler.compile(&nest()))?;
        Ok(self.compiled.get_or_init(|| compiled))
    }
}
