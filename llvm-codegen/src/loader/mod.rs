//! Loads LLVM at run time. inkwell calls the C API by name, and `symbols` defines each of those
//! names as a call into the library that is loaded here.

mod places;
mod symbols;

use crate::stack::{check_room, on_large_stack};
use crate::{Error, Llvm, Result, lock};
use libloading::Library;
use std::error::Error as _;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};
use symbols::Symbols;

const VARIABLE: &str = "EINSTREAM_LLVM";
const OLDEST_VERSION: u32 = 19;
/// More than a library's constructors and dependencies take, beside its own size.
const START_BYTES: usize = 96 << 20;

pub(crate) struct Loaded {
    pub(crate) llvm: Llvm,
    symbols: Symbols,
}

#[inline]
pub(crate) fn loaded() -> Result<&'static Loaded> {
    static LOADED: OnceLock<Loaded> = OnceLock::new();
    static LOADING: Mutex<()> = Mutex::new(());
    if let Some(loaded) = LOADED.get() {
        return Ok(loaded);
    }
    let _turn = lock(&LOADING);
    if let Some(loaded) = LOADED.get() {
        return Ok(loaded);
    }
    let loaded = on_large_stack(search)??;
    Ok(LOADED.get_or_init(|| loaded))
}

fn search() -> Result<Loaded> {
    let mut tried = Vec::new();
    // A stated place is the only one tried, so that a mistake in it does not go unseen.
    if let Some(stated) = std::env::var_os(VARIABLE).filter(|stated| !stated.is_empty()) {
        let stated = PathBuf::from(stated);
        if !stated.is_absolute() {
            let stated = stated.display();
            return Err(Error::new(format!("{VARIABLE} must be an absolute path, not `{stated}`")));
        }
        let found = match stated.is_dir() {
            true => first_in([stated.join("lib"), stated], |_| true, &mut tried)?,
            false => attempt(&stated, &mut tried)?,
        };
        let remedy = "unset it to search the system and the Rust toolchain";
        return found.ok_or_else(|| not_found(&format!(" at {VARIABLE}"), &tried, remedy));
    }
    // Cargo puts its toolchain on the library path, which does not make that the system's.
    let is_rusts = |name: &str| name.contains("-rust-");
    if let Some(found) = first_in(places::system(), |name| !is_rusts(name), &mut tried)? {
        return Ok(found);
    }
    let remedy = format!("install Rust with rustup, or set {VARIABLE} to the path of libLLVM");
    first_in(places::toolchains(), is_rusts, &mut tried)?
        .ok_or_else(|| not_found("", &tried, &remedy))
}

fn not_found(place: &str, tried: &[String], remedy: &str) -> Error {
    Error::new(format!(
        "found no usable LLVM{place}. Tried:\n  {}\nInstall LLVM {OLDEST_VERSION} or later as a \
         shared library (on Debian or Ubuntu, `sudo apt-get install libllvm{OLDEST_VERSION}`), or \
         {remedy}.",
        tried.join("\n  ")
    ))
}

/// The first usable library in these folders whose name is wanted.
fn first_in(
    folders: impl IntoIterator<Item = PathBuf>,
    is_wanted: impl Fn(&str) -> bool,
    tried: &mut Vec<String>,
) -> Result<Option<Loaded>> {
    for folder in folders {
        let files = places::libraries_in(&folder, &is_wanted);
        let nothing = format!("{}: no LLVM {OLDEST_VERSION} or later", folder.display());
        if files.is_empty() && !tried.contains(&nothing) {
            tried.push(nothing);
        }
        for file in files {
            if let Some(loaded) = attempt(&file, tried)? {
                return Ok(Some(loaded));
            }
        }
    }
    Ok(None)
}

/// Notes why a file is of no use. Only a lack of memory is an error, as it says nothing of the file.
fn attempt(file: &Path, tried: &mut Vec<String>) -> Result<Option<Loaded>> {
    let outcome = match file.metadata() {
        Ok(metadata) if metadata.is_file() => {
            check_room(START_BYTES.saturating_add(metadata.len() as usize))?;
            open(file)
        }
        Ok(_) => Err("not a file".into()),
        Err(cause) => Err(cause.to_string()),
    };
    Ok(outcome.map_err(|cause| tried.push(format!("{}: {cause}", file.display()))).ok())
}

fn open(file: &Path) -> std::result::Result<Loaded, String> {
    // SAFETY: the file was named by the user, or lies where the system or Rust installs code, so its
    // constructors are trusted as a linked library's are.
    let library = unsafe { Library::new(file) }.map_err(|error| {
        let cause = error.source().map_or_else(|| error.to_string(), ToString::to_string);
        cause.trim_start_matches(&format!("{}: ", file.display())).to_owned()
    })?;
    // It is never unloaded, as LLVM does not support that.
    let library: &'static Library = Box::leak(Box::new(library));
    type GetVersion = unsafe extern "C" fn(&mut u32, &mut u32, &mut u32);
    let mut version = (0, 0, 0);
    // SAFETY: this is the function's signature, from LLVM 16 on. Before that it is missing.
    unsafe {
        if let Ok(get) = library.get::<GetVersion>("LLVMGetVersion") {
            get(&mut version.0, &mut version.1, &mut version.2);
        }
    }
    if version.0 < OLDEST_VERSION {
        return Err(format!("not LLVM {OLDEST_VERSION} or later"));
    }
    let symbols = Symbols::find(library).map_err(|name| format!("it lacks {name}"))?;
    Ok(Loaded { llvm: Llvm { version, path: Some(file.into()) }, symbols })
}
