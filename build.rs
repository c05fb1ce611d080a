//! Says in one message what to install when the LLVM that a feature links is missing.

use std::env;
use std::path::PathBuf;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let enabled = |feature: &str| env::var_os(format!("CARGO_FEATURE_{feature}")).is_some();
    let features =
        (19..=22).flat_map(|v| [(v, format!("LLVM{v}")), (v, format!("LLVM{v}_STATIC"))]);
    let chosen: Vec<u32> = features.filter(|(_, name)| enabled(name)).map(|(v, _)| v).collect();
    let version = match chosen[..] {
        [] => return,
        [version] => version,
        _ => {
            return println!(
                "cargo::error=einstream can link only one LLVM. Choose one of its features llvm19 \
                 to llvm22, or of their -static forms."
            );
        }
    };

    let variable = format!("LLVM_SYS_{version}1_PREFIX");
    println!("cargo::rerun-if-env-changed={variable}");
    let folder = env::var_os(&variable).map(|prefix| PathBuf::from(prefix).join("bin"));
    let names =
        [format!("llvm-config-{version}"), format!("llvm-config{version}"), "llvm-config".into()];
    let found = names.iter().any(|name| {
        let program = folder.clone().unwrap_or_default().join(name);
        let output = Command::new(program).arg("--version").output();
        output.is_ok_and(|output| output.stdout.starts_with(format!("{version}.").as_bytes()))
    });
    if !found {
        println!(
            "cargo::error=einstream needs LLVM {version}, and found no llvm-config of that \
             version. On Debian or Ubuntu, run `sudo apt-get install llvm-{version}-dev`. \
             Elsewhere, install it and set {variable} to the folder that holds bin/llvm-config. \
             Then run `cargo clean -p llvm-sys`, with `--release` if you built with it."
        );
    }
}
