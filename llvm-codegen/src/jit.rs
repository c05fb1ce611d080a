//! The process's ORC linker. Each function has a resource tracker of its own, which frees its code.

use crate::inkwell::llvm_sys::core::LLVMCreateMemoryBufferWithMemoryRangeCopy;
use crate::inkwell::llvm_sys::error::{LLVMDisposeErrorMessage, LLVMErrorRef, LLVMGetErrorMessage};
use crate::inkwell::llvm_sys::orc2::lljit::*;
use crate::inkwell::llvm_sys::orc2::*;
use crate::inkwell::targets::{InitializationConfig, Target};
use crate::module::Object;
use crate::stack::{check_room, on_large_stack, on_stack_of};
use crate::{Error, Llvm, Result, lock};
use std::ffi::{CStr, CString, c_void};
use std::ptr::null_mut;
use std::sync::Mutex;

struct Linker(LLVMOrcLLJITRef);

// SAFETY: the linker belongs to no thread, and is only reached through its mutex.
unsafe impl Send for Linker {}

/// More than starting takes.
const START_BYTES: usize = 8 << 20;
/// What the functions that some code calls may need of its stack.
const CALLEE_BYTES: usize = 1 << 20;

static LINKER: Mutex<Option<Linker>> = Mutex::new(None);
/// The first cause that the linker gave while it was locked. A lookup says only that it failed.
static REPORTED: Mutex<Option<Error>> = Mutex::new(None);

impl Linker {
    fn new() -> Result<Self> {
        Llvm::get()?;
        check_room(START_BYTES)?;
        let parts = InitializationConfig { disassembler: false, ..Default::default() };
        #[cfg(target_arch = "x86_64")]
        Target::initialize_x86(&parts);
        #[cfg(target_arch = "aarch64")]
        Target::initialize_aarch64(&parts);
        let mut jit = null_mut();
        // SAFETY: a null builder asks for the defaults, which resolve the process's own symbols.
        consume(unsafe { LLVMOrcCreateLLJIT(&mut jit, null_mut()) })?;
        // SAFETY: the linker is live, and the reporter takes no context.
        unsafe {
            let session = LLVMOrcLLJITGetExecutionSession(jit);
            LLVMOrcExecutionSessionSetErrorReporter(session, report, null_mut());
        }
        let linker = Self(jit);
        #[cfg(all(loaded, target_os = "linux", target_env = "gnu"))]
        for library in [c"libm.so.6", c"libgcc_s.so.1"] {
            linker.search_also(library)?;
        }
        Ok(linker)
    }

    /// Lets code call into a library that LLVM has brought in. The program itself may not link it, and
    /// then it is not among the process's own symbols.
    #[cfg(all(loaded, target_os = "linux", target_env = "gnu"))]
    fn search_also(&self, library: &CStr) -> Result<()> {
        let mut found = null_mut();
        // SAFETY: the linker is live, there is no filter, and the linker takes the generator.
        unsafe {
            let create = LLVMOrcCreateDynamicLibrarySearchGeneratorForPath;
            consume(create(&mut found, library.as_ptr(), 0, None, null_mut()))?;
            LLVMOrcJITDylibAddGenerator(LLVMOrcLLJITGetMainJITDylib(self.0), found);
        }
        Ok(())
    }
}

extern "C" fn report(_: *mut c_void, error: LLVMErrorRef) {
    let mut reported = lock(&REPORTED);
    *reported = reported.take().or(consume(error).err());
}

/// Starts the linker if it has not started, which is tried again after a failure.
fn with_linker<T>(work: impl FnOnce(&Linker) -> T) -> Result<T> {
    let mut slot = lock(&LINKER);
    let linker = match &mut *slot {
        Some(linker) => linker,
        empty => empty.insert(on_large_stack(Linker::new)??),
    };
    Ok(work(linker))
}

pub(crate) fn start() -> Result<()> {
    with_linker(|_| ())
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
        let Some(linker) = &*lock(&LINKER) else { return };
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
    /// The bytes of its frame, if that is too large for the caller's stack.
    large_frame: Option<usize>,
    _tracker: Tracker,
}

impl Code {
    pub(crate) fn link(object: &Object, symbol: &str) -> Result<Self> {
        let (large_frame, object) = (object.large_frame, &object.bytes);
        let symbol = CString::new(symbol).map_err(Error::new)?;
        let mut address = 0;
        // SAFETY: the linker is locked, and takes ownership of the copy of the object.
        let (tracker, linked) = with_linker(|linker| unsafe {
            lock(&REPORTED).take();
            let library = LLVMOrcLLJITGetMainJITDylib(linker.0);
            let tracker = Tracker(LLVMOrcJITDylibCreateResourceTracker(library));
            let (start, name) = (object.as_ptr().cast(), symbol.as_ptr());
            let object = LLVMCreateMemoryBufferWithMemoryRangeCopy(start, object.len(), name);
            let linked = consume(LLVMOrcLLJITAddObjectFileWithRT(linker.0, tracker.0, object))
                .and_then(|()| consume(LLVMOrcLLJITLookup(linker.0, &mut address, name)));
            (tracker, linked.map_err(|error| lock(&REPORTED).take().unwrap_or(error)))
        })?;
        linked?;
        // SAFETY: the symbol is a function with this signature.
        let entry = unsafe { std::mem::transmute::<usize, Entry>(address as usize) };
        Ok(Self { entry, large_frame, _tracker: tracker })
    }

    /// Runs the function, and says whether it reached its end. One with a large frame gets a stack of
    /// its own, and does not start if there is no memory for that.
    ///
    /// # Safety
    /// Every access, call and operation that was emitted must be valid for this argument.
    #[inline]
    pub unsafe fn call(&self, argument: *mut u8) -> bool {
        // SAFETY: the code is mapped while `self` lives, and the caller answers for what it does.
        let run = move || unsafe { (self.entry)(argument) };
        match self.large_frame {
            None => run(),
            Some(bytes) => with_large_frame(bytes, &run),
        }
    }
}

#[cold]
fn with_large_frame(bytes: usize, run: &dyn Fn() -> bool) -> bool {
    on_stack_of(bytes + CALLEE_BYTES, run).unwrap_or(false)
}
