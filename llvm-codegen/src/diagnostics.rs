//! What LLVM says while it compiles. Left alone, it prints that, and exits after an error.

use crate::inkwell::context::Context;
use crate::inkwell::llvm_sys::LLVMDiagnosticSeverity::{LLVMDSError, LLVMDSWarning};
use crate::inkwell::llvm_sys::core::*;
use crate::inkwell::llvm_sys::prelude::LLVMDiagnosticInfoRef;
use crate::{Error, Result};
use std::ffi::{CStr, c_void};

#[derive(Default)]
struct Heard {
    error: Option<Error>,
    frame: Option<usize>,
}

/// The result of `work`, and the bytes of a stack frame if LLVM warned of its size.
pub(crate) fn listening<T>(
    context: &Context,
    work: impl FnOnce() -> Result<T>,
) -> Result<(T, Option<usize>)> {
    struct Listener<'a>(&'a Context);
    impl Drop for Listener<'_> {
        fn drop(&mut self) {
            // SAFETY: the context is live.
            unsafe { LLVMContextSetDiagnosticHandler(self.0.raw(), None, std::ptr::null_mut()) };
        }
    }
    let mut heard = Heard::default();
    let listener = Listener(context);
    // SAFETY: the listener withdraws the handler before `heard` is used or dropped.
    unsafe { LLVMContextSetDiagnosticHandler(context.raw(), Some(hear), (&raw mut heard).cast()) };
    let result = work();
    drop(listener);
    heard.error.map_or(result, Err).map(|result| (result, heard.frame))
}

extern "C" fn hear(diagnostic: LLVMDiagnosticInfoRef, heard: *mut c_void) {
    // SAFETY: LLVM passes a live diagnostic.
    let severity = unsafe { LLVMGetDiagInfoSeverity(diagnostic) };
    if !matches!(severity, LLVMDSError | LLVMDSWarning) {
        return;
    }
    // SAFETY: the description is ours to free, and `listening` lent `heard` to this thread alone.
    let (text, heard) = unsafe {
        let description = LLVMGetDiagInfoDescription(diagnostic);
        let text = CStr::from_ptr(description).to_string_lossy().into_owned();
        LLVMDisposeMessage(description);
        (text, &mut *heard.cast::<Heard>())
    };
    if matches!(severity, LLVMDSError) {
        heard.error.get_or_insert(Error::new(text));
    } else if let Some((_, rest)) = text.split_once("stack frame size (") {
        heard.frame = rest.split(')').next().and_then(|bytes| bytes.parse().ok());
    }
}
