//! The CPU that code is generated for.

use crate::inkwell::OptimizationLevel;
use crate::inkwell::targets::{self, CodeModel, RelocMode, TargetMachine};
use crate::{Error, Result, jit, lock};
use std::sync::Mutex;

/// A kind of CPU that code can be generated for, by name.
struct Level {
    name: &'static str,
    /// LLVM's name for it.
    cpu: &'static str,
    /// The features that it adds to the level before.
    adds: &'static str,
    vector_bytes: usize,
}

#[cfg(target_arch = "x86_64")]
const LEVELS: [Level; 4] = {
    const fn level(name: &'static str, adds: &'static str, vector_bytes: usize) -> Level {
        Level { name, cpu: name, adds, vector_bytes }
    }
    [
        level("x86-64", "sse2", 16),
        level("x86-64-v2", "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3", 16),
        level("x86-64-v3", "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave", 32),
        level("x86-64-v4", "avx512f avx512bw avx512cd avx512dq avx512vl", 64),
    ]
};
#[cfg(target_arch = "aarch64")]
const LEVELS: [Level; 1] =
    [Level { name: "armv8-a", cpu: "generic", adds: "neon", vector_bytes: 16 }];

/// A CPU whose code this machine can run.
pub struct Target {
    cpu: String,
    features: String,
    /// An index into `LEVELS`.
    level: usize,
    /// A machine is slow to set up and serves one thread at a time, so idle ones are kept.
    idle: Mutex<Vec<Machine>>,
}

struct Machine(TargetMachine);

// SAFETY: a target machine belongs to no thread, and is used by one at a time.
unsafe impl Send for Machine {}

impl Target {
    /// This machine's CPU. The first call starts LLVM.
    pub fn host() -> Result<Self> {
        jit::start()?;
        let features = TargetMachine::get_host_cpu_features().to_string();
        let has = |name| features.split(',').any(|f| f.strip_prefix('+') == Some(name));
        let levels = LEVELS.iter().take_while(|level| level.adds.split(' ').all(has)).count();
        let cpu = match TargetMachine::get_host_cpu_name().to_string() {
            // LLVM's name for a CPU that it does not know.
            cpu if cpu == "generic" => LEVELS[0].cpu.to_owned(),
            cpu => cpu,
        };
        // A CPU's name implies SVE even where the system has turned it off, and our vectors are NEON's.
        #[cfg(target_arch = "aarch64")]
        let features = format!("{features},+neon,-sve,-sme").trim_start_matches(',').to_owned();
        Ok(Self { cpu, level: levels.saturating_sub(1), features, idle: Mutex::default() })
    }

    /// `native`, or a level that this machine has: `x86-64` to `x86-64-v4`, or `armv8-a`.
    pub fn named(name: &str) -> Result<Self> {
        let host = Self::host()?;
        match LEVELS.iter().position(|level| level.name == name) {
            Some(level) if level <= host.level => Ok(Self {
                cpu: LEVELS[level].cpu.to_owned(),
                features: String::new(),
                level,
                ..host
            }),
            Some(_) => Err(Error::new(format!("this machine cannot run code for {name}"))),
            None if name == "native" => Ok(host),
            None => {
                let known = LEVELS.map(|level| level.name).join(", ");
                Err(Error::new(format!("unknown CPU `{name}`; the choices are native, {known}")))
            }
        }
    }

    /// LLVM's name for the CPU.
    pub fn name(&self) -> &str {
        &self.cpu
    }

    /// Bytes in a vector register: 16, 32 with AVX2, or 64 with AVX-512.
    pub fn vector_bytes(&self) -> usize {
        LEVELS[self.level].vector_bytes
    }

    /// All that tells its code from another target's.
    pub(crate) fn description(&self) -> String {
        format!("{} {}", self.cpu, self.features)
    }

    /// A hasty machine takes time linear in a function's size, and makes slower code.
    pub(crate) fn with_machine<T>(
        &self,
        is_hasty: bool,
        work: impl FnOnce(&TargetMachine) -> Result<T>,
    ) -> Result<T> {
        if is_hasty {
            return work(&self.new_machine(OptimizationLevel::None)?.0);
        }
        let idle = || lock(&self.idle);
        let kept = idle().pop();
        let machine = kept.map_or_else(|| self.new_machine(OptimizationLevel::Default), Ok)?;
        let result = work(&machine.0);
        idle().push(machine);
        result
    }

    fn new_machine(&self, level: OptimizationLevel) -> Result<Machine> {
        let triple = TargetMachine::get_default_triple();
        let target = targets::Target::from_triple(&triple).map_err(Error::new)?;
        let cpu = &self.cpu;
        target
            .create_target_machine(
                &triple,
                cpu,
                &self.features,
                level,
                RelocMode::PIC,
                CodeModel::Small,
            )
            .map(Machine)
            .ok_or_else(|| Error::new(format!("LLVM has no target machine for {cpu}")))
    }
}
