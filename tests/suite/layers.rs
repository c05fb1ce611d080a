//! The folders of `src` import only the layers below them.

use std::fs;
use std::path::Path;

/// Each folder, and what its code may not name.
const FORBIDDEN: [(&str, &[&str]); 5] = [
    (
        "ir",
        &[
            "llvm_codegen",
            "crate::stream",
            "crate::lower",
            "crate::plan",
            "crate::runtime",
            "crate::engine",
        ],
    ),
    ("plan", &["llvm_codegen", "crate::stream", "crate::lower", "crate::runtime", "crate::engine"]),
    ("runtime", &["llvm_codegen", "crate::stream", "crate::lower", "crate::engine"]),
    ("stream", &["crate::lower", "crate::plan", "crate::runtime", "crate::engine"]),
    ("lower", &["crate::plan", "crate::engine"]),
];

/// Returns how many files it read.
fn check(path: &Path, forbidden: &[&str]) -> usize {
    if path.is_dir() {
        return fs::read_dir(path)
            .unwrap()
            .map(|entry| check(&entry.unwrap().path(), forbidden))
            .sum();
    }
    for line in
        fs::read_to_string(path).unwrap().lines().filter(|line| !line.trim().starts_with("//"))
    {
        assert!(!forbidden.iter().any(|name| line.contains(name)), "{}: {line}", path.display());
    }
    1
}

#[test]
fn no_layer_imports_one_above_it() {
    for (folder, forbidden) in FORBIDDEN {
        assert!(
            check(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder), forbidden) > 1
        );
    }
}
