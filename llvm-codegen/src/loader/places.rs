//! Where LLVM's shared library may be. Every path is absolute and no program is run, so the working
//! directory has no say: `rustc --print sysroot` would obey a `rust-toolchain.toml` in it.

use super::OLDEST_VERSION;
use std::env::{self, consts};
use std::path::{Path, PathBuf};

/// The folders of the system's libraries, and of LLVMs that are installed apart from them.
pub(super) fn system() -> Vec<PathBuf> {
    let built_with = option_env!("LLVM_SYS_191_PREFIX").map(|prefix| Path::new(prefix).join("lib"));
    let mut folders: Vec<_> = built_with.into_iter().chain(listed_in("LD_LIBRARY_PATH")).collect();
    folders.push(format!("/usr/lib/{}-linux-gnu", consts::ARCH).into());
    folders.extend(["/usr/lib64", "/usr/lib", "/usr/local/lib"].map(PathBuf::from));
    for parent in ["/usr/lib", "/usr/lib64", "/usr/local", "/usr/local/opt", "/opt/homebrew/opt"] {
        let is_llvm = |name: &str| name.starts_with("llvm") && is_recent(name);
        folders.extend(entries(parent.as_ref(), is_llvm).iter().map(|prefix| prefix.join("lib")));
    }
    tidy(folders)
}

/// The library folders of the toolchain that built this, and of those that are installed now.
pub(super) fn toolchains() -> Vec<PathBuf> {
    let built_by = option_env!("LLVM_CODEGEN_SYSROOT").map(Path::new);
    let mut roots: Vec<PathBuf> = built_by.into_iter().map(Into::into).collect();
    let on_path = listed_in("PATH").filter_map(|folder| folder.join("rustc").canonicalize().ok());
    roots.extend(on_path.filter_map(|rustc| Some(rustc.parent()?.parent()?.into())));

    let homes = [
        env::var_os("RUSTUP_HOME").map(PathBuf::from),
        env::home_dir().map(|home| home.join(".rustup")),
    ];
    let rustups = homes.into_iter().flatten().map(|home| home.join("toolchains"));
    let beside = built_by.and_then(Path::parent).filter(|folder| folder.ends_with("toolchains"));
    for folder in tidy(rustups.chain(beside.map(Into::into)).collect()) {
        roots.extend(entries(&folder, |_| true));
    }
    tidy(roots.iter().map(|root| root.join("lib")).collect())
}

/// The libraries in a folder that may be a recent LLVM. The oldest is first, as it is the best tested.
pub(super) fn libraries_in(folder: &Path, is_wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
    let mut files = entries(folder, |name| is_library(name) && is_recent(name) && is_wanted(name));
    files.sort_by_key(|file| {
        file.file_name().and_then(|name| version_in(name.to_str()?)).unwrap_or(u32::MAX)
    });
    // Beside its library, a toolchain has a linker script with a library's name.
    files.retain(|file| file.metadata().is_ok_and(|metadata| metadata.len() > 1 << 10));
    files
}

/// Not one of LLVM's parts, such as `libLLVMCore.so`.
fn is_library(name: &str) -> bool {
    let rest = name.strip_prefix(consts::DLL_PREFIX).and_then(|name| name.strip_prefix("LLVM"));
    rest.is_some_and(|rest| rest.starts_with(['.', '-']) && rest.contains(consts::DLL_SUFFIX))
}

/// Whether a name has no version, or one that is new enough. Loading an old LLVM to ask is slow.
fn is_recent(name: &str) -> bool {
    version_in(name).is_none_or(|version| version >= OLDEST_VERSION)
}

fn version_in(name: &str) -> Option<u32> {
    name.split(|c: char| !c.is_ascii_digit()).find_map(|digits| digits.parse().ok())
}

fn entries(folder: &Path, is_wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().map_while(Result::ok);
    let wanted = entries.filter(|entry| entry.file_name().to_str().is_some_and(&is_wanted));
    let mut paths: Vec<_> = wanted.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

fn listed_in(variable: &str) -> impl Iterator<Item = PathBuf> {
    tidy(env::split_paths(&env::var_os(variable).unwrap_or_default()).collect()).into_iter()
}

/// Drops relative paths and repeats.
fn tidy(mut folders: Vec<PathBuf>) -> Vec<PathBuf> {
    let mut seen = std::collections::HashSet::new();
    folders.retain(|folder| folder.is_absolute() && seen.insert(folder.clone()));
    folders
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn recent_libraries_are_listed_oldest_first() {
        let folder = tempfile::tempdir().unwrap();
        let wanted = [
            "libLLVM-19.so",
            "libLLVM.so.22.1-rust-1.95.0-stable",
            "libLLVM.so.100.1",
            "libLLVM.so",
        ];
        let others = ["libLLVM-14.so.1", "libLLVMCore.so.19.1", "libLLVM-19.a", "libz.so.21"];
        for name in wanted.iter().chain(&others) {
            std::fs::write(folder.path().join(name), [0; 2000]).unwrap();
        }
        std::fs::write(folder.path().join("libLLVM-22-rust-1.95.0-stable.so"), "INPUT()").unwrap();
        let found = libraries_in(folder.path(), |_| true);
        assert_eq!(found, wanted.map(|name| folder.path().join(name)));
    }
}
