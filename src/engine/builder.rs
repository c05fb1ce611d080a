//! An engine's settings, and their defaults.

use super::cache::Cache;
use super::compiled::{Compiler, Disk};
use super::{Engine, Shared, host};
use crate::plan::settings::Settings;
use crate::runtime::lock;
use crate::runtime::resources::Resources;
use crate::stack::deeply;
use crate::system::available_memory;
use crate::tensor::buffer_pool::BufferPool;
use crate::{Error, Result};
use llvm_codegen::{DiskCache, Function, Llvm, Target};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

/// About the work that is done in the time that it takes to wake a thread, twice over.
const GRAIN: f64 = 120_000.0;
/// The memory limit is this many times what is kept of dropped tensors.
const POOLED_SHARE: usize = 32;
const CACHE_CAPACITY: usize = 1024;
const CACHE_DIR_LIMIT: u64 = 32 << 20;

/// The settings of a new [`Engine`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct EngineBuilder {
    threads: Option<usize>,
    cpu: Option<String>,
    memory_limit: Option<usize>,
    cache_capacity: Option<usize>,
    plain: bool,
    cache_dir: Option<PathBuf>,
    cache_dir_limit: Option<u64>,
}

impl EngineBuilder {
    /// The most threads that one call uses, the caller's included. They come from the current rayon
    /// pool, whose size is the default. Small jobs stay on the caller's thread.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The CPU to generate code for: `native`, `x86-64`, `x86-64-v2` to `x86-64-v4`, or `armv8-a`. The
    /// default is the environment variable `EINSTREAM_CPU`, or else `native`.
    pub fn target_cpu(self, cpu: impl Into<String>) -> Self {
        Self { cpu: Some(cpu.into()), ..self }
    }

    /// The bytes that a call's dense tensors together, or any one sparse tensor or workspace, may
    /// take. The default is three quarters of the machine's memory, or of the limit of the
    /// process's control group if that is less.
    ///
    /// The engine keeps up to a 32nd as much from dropped results and temporaries, for later ones.
    /// The limit also bears on the plan and on how threads share a sum, and so on a float's last bits.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// How many kernels the cache keeps. The default is 1,024.
    pub fn cache_capacity(self, kernels: usize) -> Self {
        Self { cache_capacity: Some(kernels), ..self }
    }

    /// Whether to run only the paper's streams under its general loop, with no optional pass and no fast
    /// loop, and so on one thread. That is far slower, and is for comparing results.
    pub fn plain(self, plain: bool) -> Self {
        Self { plain, ..self }
    }

    /// A folder in which to keep compiled kernels, for later engines and other processes. The default
    /// is the environment variable `EINSTREAM_CACHE_DIR`, or else none.
    ///
    /// It is created if it is missing. It holds code, so [`build`](Self::build) refuses one that
    /// another user owns or can write to. A damaged file costs only a compile.
    pub fn cache_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { cache_dir: Some(folder.into()), ..self }
    }

    /// The bytes that the kernels in the [`cache_dir`](Self::cache_dir) may take, past which those least
    /// recently used are deleted. The default is 32 MiB.
    pub fn cache_dir_limit(self, bytes: u64) -> Self {
        Self { cache_dir_limit: Some(bytes), ..self }
    }

    /// Fails if a setting is out of range, the cache's folder is refused, or LLVM cannot be found or started.
    pub fn build(self) -> Result<Engine> {
        if self.threads == Some(0) {
            return Err(Error::InvalidArgument("an engine needs at least one thread".into()));
        }
        let setting = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let cpu = self.cpu.or_else(|| setting("EINSTREAM_CPU"));
        let cpu = cpu.as_deref().unwrap_or("native");
        let llvm = Llvm::get()?;
        let stated = || std::env::var_os("EINSTREAM_CACHE_DIR").filter(|folder| !folder.is_empty());
        let folder = self.cache_dir.or_else(|| stated().map(Into::into));
        let limit = self.cache_dir_limit.unwrap_or(CACHE_DIR_LIMIT);
        let disk = folder.map(|folder| DiskCache::open(folder, limit)).transpose();
        let disk = disk.map_err(|cause| Error::InvalidArgument(cause.to_string()))?;
        let target = deeply(|| target(cpu, disk.as_ref()))?;
        // A stated target gets the same plans on every machine.
        let machine = if cpu == "native" { host::machine } else { host::typical };
        let machine = machine(target.vector_bytes());
        let memory_limit = self.memory_limit.unwrap_or_else(|| available_memory() / 4 * 3);
        let memory_limit = memory_limit.min(isize::MAX as usize);
        let skipped = setting("EINSTREAM_SKIP_PASSES").unwrap_or_default();
        Ok(Engine(
            Arc::new(Shared {
                compiler: Compiler {
                    target,
                    machine,
                    threads: self.threads,
                    disk: disk.map(|cache| Arc::new(Disk { cache, hits: 0.into() })),
                },
                llvm,
                resources: Resources {
                    machine,
                    threads: self.threads,
                    grain: setting("EINSTREAM_GRAIN")
                        .and_then(|grain| grain.parse().ok())
                        .unwrap_or(GRAIN),
                    memory_limit,
                    buffers: Arc::new(BufferPool::new(memory_limit / POOLED_SHARE)),
                    idle_workspaces: Mutex::default(),
                },
                settings: Settings {
                    machine,
                    memory_limit,
                    least_extent: 1.0,
                    plain: self.plain,
                    skipped_passes: skipped.split(',').map(String::from).collect(),
                    traces: false,
                },
                cache: Cache::new(self.cache_capacity.unwrap_or(CACHE_CAPACITY)),
                frames: Default::default(),
            }),
            None,
        ))
    }
}

/// Each target is set up once for the process. That includes compiling an empty function, as LLVM
/// puts off much of its start-up until then. With a disk cache, all but the linker may never be needed.
fn target(cpu: &str, disk: Option<&DiskCache>) -> Result<Arc<Target>> {
    static TARGETS: Mutex<BTreeMap<String, Arc<Target>>> = Mutex::new(BTreeMap::new());
    let mut targets = lock(&TARGETS);
    if let Some(known) = targets.get(cpu) {
        return Ok(known.clone());
    }
    let target = Target::named(cpu).map_err(|cause| match cause.bytes_refused() {
        Some(_) => cause.into(),
        None => Error::InvalidArgument(cause.to_string()),
    })?;
    let empty = Function::new().finish()?;
    match disk {
        Some(cache) => drop(empty.compile_cached(&target, cache)?),
        None => drop(empty.compile(&target)?),
    }
    Ok(targets.entry(cpu.into()).or_insert(Arc::new(target)).clone())
}
