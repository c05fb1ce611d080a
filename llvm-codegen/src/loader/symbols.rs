//! The part of LLVM's C API that this crate reaches, through inkwell or directly.
//!
//! If the linker reports an undefined `LLVM…` symbol, add its line here. Each signature is checked
//! against llvm-sys when this compiles.

#![allow(non_snake_case, deprecated)]

use crate::inkwell::llvm_sys::orc2::{lljit::*, *};
use crate::inkwell::llvm_sys::transforms::pass_builder::*;
use crate::inkwell::llvm_sys::{analysis::*, core::*, error::*, prelude::*, *};
use crate::inkwell::llvm_sys::{execution_engine::*, target::*, target_machine::*};
use libloading::Library;
use std::ffi::{c_char, c_uint, c_ulonglong, c_void};

macro_rules! forward {
    ($($(#[$only:meta])? $name:ident($($argument:ident: $ty:ty),*) $(-> $result:ty)?;)*) => {
        pub(super) struct Symbols {
            $($(#[$only])? $name: unsafe extern "C" fn($($ty),*) $(-> $result)?,)*
        }

        impl Symbols {
            /// Fails with the name of the first that the library lacks.
            pub(super) fn find(library: &'static Library) -> Result<Self, &'static str> {
                Ok(Self {$(
                    $(#[$only])?
                    // SAFETY: the field has the function's signature, and the library stays loaded.
                    $name: *unsafe { library.get(stringify!($name)) }.or(Err(stringify!($name)))?,
                )*})
            }
        }

        // The signatures are those that llvm-sys declares.
        const _: fn() -> Symbols = || Symbols { $($(#[$only])? $name,)* };

        mod definitions {
            use super::*;
            $(
                $(#[$only])?
                // SAFETY: no LLVM is linked, so nothing else defines the name.
                #[unsafe(no_mangle)]
                unsafe extern "C" fn $name($($argument: $ty),*) $(-> $result)? {
                    // SAFETY: the caller answers for the arguments, as it would to LLVM itself.
                    unsafe { (symbols().$name)($($argument),*) }
                }
            )*
        }
    };
}

#[inline]
fn symbols() -> &'static Symbols {
    &super::loaded().expect("`Llvm::get` succeeds before this crate calls LLVM").symbols
}

forward! {
    LLVMAddAttributeAtIndex(a: LLVMValueRef, b: LLVMAttributeIndex, c: LLVMAttributeRef);
    LLVMAddFunction(a: LLVMModuleRef, b: *const c_char, c: LLVMTypeRef) -> LLVMValueRef;
    LLVMAddGlobal(a: LLVMModuleRef, b: LLVMTypeRef, c: *const c_char) -> LLVMValueRef;
    LLVMAddGlobalInAddressSpace(
        a: LLVMModuleRef, b: LLVMTypeRef, c: *const c_char, d: c_uint
    ) -> LLVMValueRef;
    LLVMAddIncoming(a: LLVMValueRef, b: *mut LLVMValueRef, c: *mut LLVMBasicBlockRef, d: c_uint);
    LLVMAppendBasicBlockInContext(
        a: LLVMContextRef, b: LLVMValueRef, c: *const c_char
    ) -> LLVMBasicBlockRef;
    LLVMArrayType(a: LLVMTypeRef, b: c_uint) -> LLVMTypeRef;
    LLVMBuildBinOp(
        a: LLVMBuilderRef, b: LLVMOpcode, c: LLVMValueRef, d: LLVMValueRef, e: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildBitCast(
        a: LLVMBuilderRef, b: LLVMValueRef, c: LLVMTypeRef, d: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildBr(a: LLVMBuilderRef, b: LLVMBasicBlockRef) -> LLVMValueRef;
    LLVMBuildCall2(
        a: LLVMBuilderRef, b: LLVMTypeRef, c: LLVMValueRef, d: *mut LLVMValueRef, e: c_uint,
        f: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildCast(
        a: LLVMBuilderRef, b: LLVMOpcode, c: LLVMValueRef, d: LLVMTypeRef, e: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildCondBr(
        a: LLVMBuilderRef, b: LLVMValueRef, c: LLVMBasicBlockRef, d: LLVMBasicBlockRef
    ) -> LLVMValueRef;
    LLVMBuildExtractElement(
        a: LLVMBuilderRef, b: LLVMValueRef, c: LLVMValueRef, d: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildFCmp(
        a: LLVMBuilderRef, b: LLVMRealPredicate, c: LLVMValueRef, d: LLVMValueRef, e: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildFNeg(a: LLVMBuilderRef, b: LLVMValueRef, c: *const c_char) -> LLVMValueRef;
    LLVMBuildFence(
        a: LLVMBuilderRef, b: LLVMAtomicOrdering, c: LLVMBool, d: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildGEP2(
        a: LLVMBuilderRef, b: LLVMTypeRef, c: LLVMValueRef, d: *mut LLVMValueRef, e: c_uint,
        f: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildICmp(
        a: LLVMBuilderRef, b: LLVMIntPredicate, c: LLVMValueRef, d: LLVMValueRef, e: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildInsertElement(
        a: LLVMBuilderRef, b: LLVMValueRef, c: LLVMValueRef, d: LLVMValueRef, e: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildLoad2(
        a: LLVMBuilderRef, b: LLVMTypeRef, c: LLVMValueRef, d: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildPhi(a: LLVMBuilderRef, b: LLVMTypeRef, c: *const c_char) -> LLVMValueRef;
    LLVMBuildRet(a: LLVMBuilderRef, b: LLVMValueRef) -> LLVMValueRef;
    LLVMBuildRetVoid(a: LLVMBuilderRef) -> LLVMValueRef;
    LLVMBuildSelect(
        a: LLVMBuilderRef, b: LLVMValueRef, c: LLVMValueRef, d: LLVMValueRef, e: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildShuffleVector(
        a: LLVMBuilderRef, b: LLVMValueRef, c: LLVMValueRef, d: LLVMValueRef, e: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildStore(a: LLVMBuilderRef, b: LLVMValueRef, c: LLVMValueRef) -> LLVMValueRef;
    LLVMBuildTruncOrBitCast(
        a: LLVMBuilderRef, b: LLVMValueRef, c: LLVMTypeRef, d: *const c_char
    ) -> LLVMValueRef;
    LLVMBuildZExtOrBitCast(
        a: LLVMBuilderRef, b: LLVMValueRef, c: LLVMTypeRef, d: *const c_char
    ) -> LLVMValueRef;
    LLVMCanValueUseFastMathFlags(a: LLVMValueRef) -> LLVMBool;
    LLVMConstArray2(a: LLVMTypeRef, b: *mut LLVMValueRef, c: u64) -> LLVMValueRef;
    LLVMConstInt(a: LLVMTypeRef, b: c_ulonglong, c: LLVMBool) -> LLVMValueRef;
    LLVMConstIntGetZExtValue(a: LLVMValueRef) -> c_ulonglong;
    LLVMConstIntOfArbitraryPrecision(a: LLVMTypeRef, b: c_uint, c: *const u64) -> LLVMValueRef;
    LLVMConstIntToPtr(a: LLVMValueRef, b: LLVMTypeRef) -> LLVMValueRef;
    LLVMConstNull(a: LLVMTypeRef) -> LLVMValueRef;
    LLVMConstPointerNull(a: LLVMTypeRef) -> LLVMValueRef;
    LLVMConstVector(a: *mut LLVMValueRef, b: c_uint) -> LLVMValueRef;
    LLVMContextCreate() -> LLVMContextRef;
    LLVMContextDispose(a: LLVMContextRef);
    LLVMContextSetDiagnosticHandler(a: LLVMContextRef, b: LLVMDiagnosticHandler, c: *mut c_void);
    LLVMCopyStringRepOfTargetData(a: LLVMTargetDataRef) -> *mut c_char;
    LLVMCountBasicBlocks(a: LLVMValueRef) -> c_uint;
    LLVMCountIncoming(a: LLVMValueRef) -> c_uint;
    LLVMCountParams(a: LLVMValueRef) -> c_uint;
    LLVMCreateBuilderInContext(a: LLVMContextRef) -> LLVMBuilderRef;
    LLVMCreateEnumAttribute(a: LLVMContextRef, b: c_uint, c: u64) -> LLVMAttributeRef;
    LLVMCreateMemoryBufferWithMemoryRangeCopy(
        a: *const c_char, b: usize, c: *const c_char
    ) -> LLVMMemoryBufferRef;
    LLVMCreatePassBuilderOptions() -> LLVMPassBuilderOptionsRef;
    LLVMCreateStringAttribute(
        a: LLVMContextRef, b: *const c_char, c: c_uint, d: *const c_char, e: c_uint
    ) -> LLVMAttributeRef;
    LLVMCreateTargetDataLayout(a: LLVMTargetMachineRef) -> LLVMTargetDataRef;
    LLVMCreateTargetMachine(
        a: LLVMTargetRef, b: *const c_char, c: *const c_char, d: *const c_char,
        e: LLVMCodeGenOptLevel, f: LLVMRelocMode, g: LLVMCodeModel
    ) -> LLVMTargetMachineRef;
    LLVMDisposeBuilder(a: LLVMBuilderRef);
    LLVMDisposeErrorMessage(a: *mut c_char);
    LLVMDisposeExecutionEngine(a: LLVMExecutionEngineRef);
    LLVMDisposeMemoryBuffer(a: LLVMMemoryBufferRef);
    LLVMDisposeMessage(a: *mut c_char);
    LLVMDisposeModule(a: LLVMModuleRef);
    LLVMDisposePassBuilderOptions(a: LLVMPassBuilderOptionsRef);
    LLVMDisposeTargetData(a: LLVMTargetDataRef);
    LLVMDisposeTargetMachine(a: LLVMTargetMachineRef);
    LLVMDoubleTypeInContext(a: LLVMContextRef) -> LLVMTypeRef;
    LLVMFloatTypeInContext(a: LLVMContextRef) -> LLVMTypeRef;
    LLVMFunctionType(a: LLVMTypeRef, b: *mut LLVMTypeRef, c: c_uint, d: LLVMBool) -> LLVMTypeRef;
    LLVMGetBasicBlockParent(a: LLVMBasicBlockRef) -> LLVMValueRef;
    LLVMGetBufferSize(a: LLVMMemoryBufferRef) -> usize;
    LLVMGetBufferStart(a: LLVMMemoryBufferRef) -> *const c_char;
    LLVMGetDataLayoutStr(a: LLVMModuleRef) -> *const c_char;
    LLVMGetDefaultTargetTriple() -> *mut c_char;
    LLVMGetDiagInfoDescription(a: LLVMDiagnosticInfoRef) -> *mut c_char;
    LLVMGetDiagInfoSeverity(a: LLVMDiagnosticInfoRef) -> LLVMDiagnosticSeverity;
    LLVMGetEnumAttributeKindForName(a: *const c_char, b: usize) -> c_uint;
    LLVMGetErrorMessage(a: LLVMErrorRef) -> *mut c_char;
    LLVMGetFirstBasicBlock(a: LLVMValueRef) -> LLVMBasicBlockRef;
    LLVMGetFirstFunction(a: LLVMModuleRef) -> LLVMValueRef;
    LLVMGetFirstInstruction(a: LLVMBasicBlockRef) -> LLVMValueRef;
    LLVMGetFirstParam(a: LLVMValueRef) -> LLVMValueRef;
    LLVMGetFirstUse(a: LLVMValueRef) -> LLVMUseRef;
    LLVMGetHostCPUFeatures() -> *mut c_char;
    LLVMGetHostCPUName() -> *mut c_char;
    LLVMGetIncomingBlock(a: LLVMValueRef, b: c_uint) -> LLVMBasicBlockRef;
    LLVMGetIncomingValue(a: LLVMValueRef, b: c_uint) -> LLVMValueRef;
    LLVMGetInsertBlock(a: LLVMBuilderRef) -> LLVMBasicBlockRef;
    LLVMGetInstructionOpcode(a: LLVMValueRef) -> LLVMOpcode;
    LLVMGetIntTypeWidth(a: LLVMTypeRef) -> c_uint;
    LLVMGetIntrinsicDeclaration(
        a: LLVMModuleRef, b: c_uint, c: *mut LLVMTypeRef, d: usize
    ) -> LLVMValueRef;
    LLVMGetMDKindIDInContext(a: LLVMContextRef, b: *const c_char, c: c_uint) -> c_uint;
    LLVMGetNamedFunction(a: LLVMModuleRef, b: *const c_char) -> LLVMValueRef;
    LLVMGetNextBasicBlock(a: LLVMBasicBlockRef) -> LLVMBasicBlockRef;
    LLVMGetNextFunction(a: LLVMValueRef) -> LLVMValueRef;
    LLVMGetNextInstruction(a: LLVMValueRef) -> LLVMValueRef;
    LLVMGetPoison(a: LLVMTypeRef) -> LLVMValueRef;
    LLVMGetReturnType(a: LLVMTypeRef) -> LLVMTypeRef;
    LLVMGetTargetFromTriple(
        a: *const c_char, b: *mut LLVMTargetRef, c: *mut *mut c_char
    ) -> LLVMBool;
    LLVMGetTargetMachineTriple(a: LLVMTargetMachineRef) -> *mut c_char;
    LLVMGetTypeKind(a: LLVMTypeRef) -> LLVMTypeKind;
    LLVMGetValueKind(a: LLVMValueRef) -> LLVMValueKind;
    LLVMGetValueName2(a: LLVMValueRef, b: *mut usize) -> *const c_char;
    LLVMGlobalGetValueType(a: LLVMValueRef) -> LLVMTypeRef;
    #[cfg(target_arch = "x86_64")]
    LLVMInitializeX86AsmParser();
    #[cfg(target_arch = "aarch64")]
    LLVMInitializeAArch64AsmParser();
    #[cfg(target_arch = "x86_64")]
    LLVMInitializeX86AsmPrinter();
    #[cfg(target_arch = "aarch64")]
    LLVMInitializeAArch64AsmPrinter();
    #[cfg(target_arch = "x86_64")]
    LLVMInitializeX86Disassembler();
    #[cfg(target_arch = "aarch64")]
    LLVMInitializeAArch64Disassembler();
    #[cfg(target_arch = "x86_64")]
    LLVMInitializeX86Target();
    #[cfg(target_arch = "aarch64")]
    LLVMInitializeAArch64Target();
    #[cfg(target_arch = "x86_64")]
    LLVMInitializeX86TargetInfo();
    #[cfg(target_arch = "aarch64")]
    LLVMInitializeAArch64TargetInfo();
    #[cfg(target_arch = "x86_64")]
    LLVMInitializeX86TargetMC();
    #[cfg(target_arch = "aarch64")]
    LLVMInitializeAArch64TargetMC();
    LLVMInstructionEraseFromParent(a: LLVMValueRef);
    LLVMInt1TypeInContext(a: LLVMContextRef) -> LLVMTypeRef;
    LLVMInt32TypeInContext(a: LLVMContextRef) -> LLVMTypeRef;
    LLVMInt64TypeInContext(a: LLVMContextRef) -> LLVMTypeRef;
    LLVMInt8TypeInContext(a: LLVMContextRef) -> LLVMTypeRef;
    LLVMIntTypeInContext(a: LLVMContextRef, b: c_uint) -> LLVMTypeRef;
    LLVMIntrinsicIsOverloaded(a: c_uint) -> LLVMBool;
    LLVMIsABasicBlock(a: LLVMValueRef) -> LLVMValueRef;
    LLVMIsAConstantArray(a: LLVMValueRef) -> LLVMValueRef;
    LLVMIsAConstantDataArray(a: LLVMValueRef) -> LLVMValueRef;
    LLVMIsAConstantInt(a: LLVMValueRef) -> LLVMValueRef;
    LLVMIsAFunction(a: LLVMValueRef) -> LLVMValueRef;
    LLVMIsAInstruction(a: LLVMValueRef) -> LLVMValueRef;
    LLVMIsAMDNode(a: LLVMValueRef) -> LLVMValueRef;
    LLVMIsAMDString(a: LLVMValueRef) -> LLVMValueRef;
    LLVMIsConstant(a: LLVMValueRef) -> LLVMBool;
    LLVMIsNull(a: LLVMValueRef) -> LLVMBool;
    LLVMIsPoison(a: LLVMValueRef) -> LLVMBool;
    LLVMIsUndef(a: LLVMValueRef) -> LLVMBool;
    LLVMLookupIntrinsicID(a: *const c_char, b: usize) -> c_uint;
    LLVMMDNodeInContext2(a: LLVMContextRef, b: *mut LLVMMetadataRef, c: usize) -> LLVMMetadataRef;
    LLVMMDStringInContext2(a: LLVMContextRef, b: *const c_char, c: usize) -> LLVMMetadataRef;
    LLVMMetadataAsValue(a: LLVMContextRef, b: LLVMMetadataRef) -> LLVMValueRef;
    LLVMModuleCreateWithNameInContext(a: *const c_char, b: LLVMContextRef) -> LLVMModuleRef;
    LLVMMoveBasicBlockAfter(a: LLVMBasicBlockRef, b: LLVMBasicBlockRef);
    LLVMOrcCreateDynamicLibrarySearchGeneratorForPath(
        a: *mut LLVMOrcDefinitionGeneratorRef, b: *const c_char, c: c_char,
        d: LLVMOrcSymbolPredicate, e: *mut c_void
    ) -> LLVMErrorRef;
    LLVMOrcCreateLLJIT(a: *mut LLVMOrcLLJITRef, b: LLVMOrcLLJITBuilderRef) -> LLVMErrorRef;
    LLVMOrcExecutionSessionGetSymbolStringPool(
        a: LLVMOrcExecutionSessionRef
    ) -> LLVMOrcSymbolStringPoolRef;
    LLVMOrcExecutionSessionSetErrorReporter(
        a: LLVMOrcExecutionSessionRef, b: LLVMOrcErrorReporterFunction, c: *mut c_void
    );
    LLVMOrcJITDylibAddGenerator(a: LLVMOrcJITDylibRef, b: LLVMOrcDefinitionGeneratorRef);
    LLVMOrcJITDylibCreateResourceTracker(a: LLVMOrcJITDylibRef) -> LLVMOrcResourceTrackerRef;
    LLVMOrcLLJITAddObjectFileWithRT(
        a: LLVMOrcLLJITRef, b: LLVMOrcResourceTrackerRef, c: LLVMMemoryBufferRef
    ) -> LLVMErrorRef;
    LLVMOrcLLJITGetExecutionSession(a: LLVMOrcLLJITRef) -> LLVMOrcExecutionSessionRef;
    LLVMOrcLLJITGetMainJITDylib(a: LLVMOrcLLJITRef) -> LLVMOrcJITDylibRef;
    LLVMOrcLLJITLookup(
        a: LLVMOrcLLJITRef, b: *mut LLVMOrcExecutorAddress, c: *const c_char
    ) -> LLVMErrorRef;
    LLVMOrcReleaseResourceTracker(a: LLVMOrcResourceTrackerRef);
    LLVMOrcResourceTrackerRemove(a: LLVMOrcResourceTrackerRef) -> LLVMErrorRef;
    LLVMOrcSymbolStringPoolClearDeadEntries(a: LLVMOrcSymbolStringPoolRef);
    LLVMPointerTypeInContext(a: LLVMContextRef, b: c_uint) -> LLVMTypeRef;
    LLVMPositionBuilderAtEnd(a: LLVMBuilderRef, b: LLVMBasicBlockRef);
    LLVMPrintModuleToString(a: LLVMModuleRef) -> *mut c_char;
    LLVMPrintTypeToString(a: LLVMTypeRef) -> *mut c_char;
    LLVMPrintValueToString(a: LLVMValueRef) -> *mut c_char;
    LLVMReplaceAllUsesWith(a: LLVMValueRef, b: LLVMValueRef);
    LLVMRunPasses(
        a: LLVMModuleRef, b: *const c_char, c: LLVMTargetMachineRef, d: LLVMPassBuilderOptionsRef
    ) -> LLVMErrorRef;
    LLVMSetAlignment(a: LLVMValueRef, b: c_uint);
    LLVMSetDataLayout(a: LLVMModuleRef, b: *const c_char);
    LLVMSetFastMathFlags(a: LLVMValueRef, b: LLVMFastMathFlags);
    LLVMSetGlobalConstant(a: LLVMValueRef, b: LLVMBool);
    LLVMSetInitializer(a: LLVMValueRef, b: LLVMValueRef);
    LLVMSetLinkage(a: LLVMValueRef, b: LLVMLinkage);
    LLVMSetMetadata(a: LLVMValueRef, b: c_uint, c: LLVMValueRef);
    LLVMSetTarget(a: LLVMModuleRef, b: *const c_char);
    LLVMSetValueName2(a: LLVMValueRef, b: *const c_char, c: usize);
    LLVMTargetMachineEmitToMemoryBuffer(
        a: LLVMTargetMachineRef, b: LLVMModuleRef, c: LLVMCodeGenFileType, d: *mut *mut c_char,
        e: *mut LLVMMemoryBufferRef
    ) -> LLVMBool;
    LLVMTypeOf(a: LLVMValueRef) -> LLVMTypeRef;
    LLVMValueAsMetadata(a: LLVMValueRef) -> LLVMMetadataRef;
    LLVMVectorType(a: LLVMTypeRef, b: c_uint) -> LLVMTypeRef;
    LLVMVerifyModule(
        a: LLVMModuleRef, b: LLVMVerifierFailureAction, c: *mut *mut c_char
    ) -> LLVMBool;
}
