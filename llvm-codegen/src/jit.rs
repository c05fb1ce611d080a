//! The process's ORC linker. Each function has a resource tracker of its own, which frees its code.

use crate::{Error, Result};
use inkwell::llvm_sys::core::LLVMCreateMemoryBufferWithMemoryRangeCopy;
use inkwell::llvm_sys::error::{LLVMDisposeErrorMessage, LLVMErrorRef, LLVMGetErrorMessage};
use inkwell::llvm_sys::orc2::lljit::*;
use inkwell::llvm_sys::orc2::*;
use inkwell::targets::{InitializationConfig, Target};
use std::ffi::{CStr, CString};
use std::ptr::null_mut;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

struct Linker(LLVMOrcLLJITRef);

// SAFETY: the linker belongs to no thread, and is only reached through its mutex.
unsafe impl Send for Linker {}

static LINKER: LazyLock<Result<Mutex<Linker>>> = LazyLock::new(|| {
    Target::initialize_x86(&InitializationConfig::default());
    let mut jit = null_mut();
    // SAFETY: a null builder asks for the defaults, which resolve the process's own symbols.
    consume(unsafe { LLVMOrcCreateLLJIT(&mut jit, null_mut()) })?;
    Ok(Mutex::new(Linker(jit)))
});

fn linker() -> Result<MutexGuard<'static, Linker>> {
    Ok(LINKER.as_ref().map_err(Error::clone)?.lock().unwrap_or_else(PoisonError::into_inner))
}

pub(crate) fn start() -> Result<()> {
    linker().map(drop)
}

/// An ORC error leaks unless its message is taken.
fn consume(error: LLVMErrorRef) -> Result<()> {
    if error.is_null() {
        return Ok(());
    }
    // SAFETY: the error is live and ours, and its message is freed after its last use.
    unsafe {
        let message = LLVMGetErrorMessage(error);
        let error = Error::new(CStr::from_ptr(message).to_string_lossy());
        LLVMDisposeErrorMessage(message);
        Err(error)
    }
}

struct Tracker(LLVMOrcResourceTrackerRef);

// SAFETY: a tracker is only used under the linker's mutex.
unsafe impl Send for Tracker {}
// SAFETY: a shared tracker offers no operation.
unsafe impl Sync for Tracker {}

impl Drop for Tracker {
    fn drop(&mut self) {
        let Ok(linker) = linker() else { return };
        // SAFETY: the tracker is live, and no call of its code outlasts the `Code` that owns it.
        unsafe {
            // A failure leaves the code mapped, which is only a leak.
            let _ = consume(LLVMOrcResourceTrackerRemove(self.0));
            LLVMOrcReleaseResourceTracker(self.0);
            let session = LLVMOrcLLJITGetExecutionSession(linker.0);
            LLVMOrcSymbolStringPoolClearDeadEntries(LLVMOrcExecutionSessionGetSymbolStringPool(
                session,
            ));
        }
    }
}

type Entry = unsafe extern "C" fn(*mut u8) -> bool;

/// Native code, which any thread may call and which is freed on drop.
pub struct Code {
    entry: Entry,
    _tracker: Tracker,
}

impl Code {
    pub(crate) fn link(object: &[u8], symbol: &str) -> Result<Self> {
        let symbol = CString::new(symbol).map_err(Error::new)?;
        let mut address = 0;
        let linker = linker()?;
        // SAFETY: the linker is locked, and takes ownership of the copy of the object.
        let (tracker, linked) = unsafe {
            let library = LLVMOrcLLJITGetMainJITDylib(linker.0);
            let tracker = Tracker(LLVMOrcJITDylibCreateResourceTracker(library));
            let (start, name) = (object.as_ptr().cast(), symbol.as_ptr());
            let object = LLVMCreateMemoryBufferWithMemoryRangeCopy(start, object.len(), name);
            let linked = consume(LLVMOrcLLJITAddObjectFileWithRT(linker.0, tracker.0, object))
                .and_then(|()| consume(LLVMOrcLLJITLookup(linker.0, &mut address, name)));
            (tracker, linked)
        };
        // Dropping the tracker locks the linker again.
        drop(linker);
        linked?;
        // SAFETY: the symbol is a function with this signature.
        let entry = unsafe { std::mem::transmute::<usize, Entry>(address as usize) };
        Ok(Self { entry, _tracker: tracker })
    }

    /// Runs the function, and says whether it reached its end.
    ///
    /// # Safety
    /// Every access, call and operation that was emitted must be valid for this argument.
    #[inline]
    pub unsafe fn call(&self, argument: *mut u8) -> bool {
        // SAFETY: the code is mapped while `self` lives, and the caller answers for what it does.
        unsafe { (self.entry)(argument) }
    }
}
