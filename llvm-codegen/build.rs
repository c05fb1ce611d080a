//! Names this build for the disk cache, chooses between linking LLVM and loading it, and notes where
//! this toolchain keeps its own.

use std::env;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=src");
    let mut build = DefaultHasher::new();
    ["CARGO_PKG_VERSION", "TARGET"].map(env::var_os).hash(&mut build);
    hash_files("src".as_ref(), &mut build).expect("the crate's source can be read");
    println!("cargo::rustc-env=LLVM_CODEGEN_BUILD={:x}", build.finish());

    println!("cargo::rustc-check-cfg=cfg(loaded)");
    let enabled = |feature: &str| env::var_os(format!("CARGO_FEATURE_{feature}")).is_some();
    if (19..=22).any(|v| enabled(&format!("LLVM{v}")) || enabled(&format!("LLVM{v}_STATIC"))) {
        return;
    }
    if !enabled("LOAD_LLVM") {
        return println!(
            "cargo::error=No feature supplies LLVM. Turn on `load-llvm`, which is the default, or \
             one of llvm19 to llvm22, or of their -static forms."
        );
    }
    println!("cargo::rustc-cfg=loaded");

    let rustc = env::var_os("RUSTC").unwrap_or("rustc".into());
    if let Ok(output) = Command::new(rustc).args(["--print", "sysroot"]).output()
        && let Ok(sysroot) = String::from_utf8(output.stdout)
    {
        println!("cargo::rustc-env=LLVM_CODEGEN_SYSROOT={}", sysroot.trim_end());
    }
}

fn hash_files(path: &Path, hasher: &mut DefaultHasher) -> std::io::Result<()> {
    if path.is_dir() {
        let mut entries = path.read_dir()?.collect::<Result<Vec<_>, _>>()?;
        entries.sort_by_key(|entry| entry.file_name());
        return entries.iter().try_for_each(|entry| hash_files(&entry.path(), hasher));
    }
    if path.is_file() {
        std::fs::read(path)?.hash(hasher);
    }
    Ok(())
}
