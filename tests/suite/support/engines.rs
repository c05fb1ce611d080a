//! Engines that the tests share: one for each CPU level that the host has, and thread count.

use einstream::Engine;
use std::collections::HashMap;
use std::sync::{LazyLock, Mutex};

/// Makes even tiny jobs split over threads. It runs before `main`, while there is one thread.
#[used]
#[unsafe(link_section = ".init_array")]
static SPLIT_TINY_JOBS: extern "C" fn() = {
    extern "C" fn set() {
        // SAFETY: no other thread exists to read the environment.
        unsafe { libc::setenv(c"EINSTREAM_GRAIN".as_ptr(), c"1".as_ptr(), 0) };
    }
    set
};

/// `None` is the default: the host's own, or `EINSTREAM_CPU`.
pub type Cpu = Option<&'static str>;

/// The CPU that every host has.
pub const OLDEST_CPU: &str = if cfg!(target_arch = "aarch64") { "armv8-a" } else { "x86-64" };

pub fn cpus() -> Vec<Cpu> {
    let mut cpus = vec![None];
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::is_x86_feature_detected as has;
        if has!("sse4.2") && has!("popcnt") {
            cpus.push(Some("x86-64-v2"));
        }
        if has!("avx2") && has!("fma") && has!("bmi2") {
            cpus.push(Some("x86-64-v3"));
        }
    }
    #[cfg(target_arch = "aarch64")]
    cpus.push(Some(OLDEST_CPU));
    cpus
}

pub fn engine_for(cpu: Cpu, threads: usize) -> &'static Engine {
    shared(cpu, threads, false)
}

/// It runs the paper's streams under the general loop, and no optional pass.
pub fn plain_engine(cpu: Cpu) -> &'static Engine {
    shared(cpu, 1, true)
}

fn shared(cpu: Cpu, threads: usize, plain: bool) -> &'static Engine {
    type Engines = HashMap<(Cpu, usize, bool), &'static Engine>;
    static ENGINES: LazyLock<Mutex<Engines>> = LazyLock::new(Mutex::default);
    ENGINES.lock().unwrap().entry((cpu, threads, plain)).or_insert_with(|| {
        let builder = Engine::builder().threads(threads).plain(plain);
        let builder = if let Some(cpu) = cpu { builder.target_cpu(cpu) } else { builder };
        Box::leak(Box::new(builder.build().unwrap()))
    })
}

/// On one thread, for the default CPU.
pub fn engine() -> &'static Engine {
    engine_for(None, 1)
}
