//! The commands in the manual and in `--help` work as shown.

use crate::Folder;

/// The text of each fenced block in a language.
fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// A `sh` block must succeed. In a `console` block, each `$` line must print what follows it.
#[test]
fn the_manuals_commands_print_what_it_shows() {
    let mut pages = vec![
        include_str!("../../docs/command-line.md"),
        include_str!("../../docs/files.md"),
        include_str!("../../docs/networks.md"),
    ];
    // This page's example states a CPU, which an engine refuses if the host lacks it.
    if Folder::new().run("einstream explain 's = 1' --cpu x86-64-v3").status.success() {
        pages.push(include_str!("../../docs/architecture.md"));
    }
    for page in pages {
        let folder = Folder(tempfile::tempdir().unwrap());
        for script in blocks(page, "sh").into_iter().filter(|script| !script.contains("cargo ")) {
            folder.output(script);
        }
        let sessions = blocks(page, "console");
        assert!(!sessions.is_empty());
        for example in sessions.iter().flat_map(|session| session.split("$ ").skip(1)) {
            let (line, shown) = example.split_once('\n').unwrap();
            let printed = folder.run(&format!("exec 2>&1; {line}")).stdout;
            assert_eq!(String::from_utf8_lossy(&printed), shown, "{line}");
        }
    }
}

#[test]
fn the_examples_in_the_help_run() {
    let folder = Folder::new();
    folder.output("cp a.mtx b.mtx; einstream eval 'y(i) = x(i)' x=x.mtx -o x.npy");
    for command in ["", "eval", "einsum", "explain", "convert"] {
        let help = folder.output(&format!("einstream {command} --help"));
        let lines = help.split_once("Examples:").unwrap().1.lines().map(str::trim);
        let examples =
            lines.filter(|line| line.starts_with("einstream ") && !line.ends_with("demo"));
        let examples: Vec<_> = examples.collect();
        assert!(examples.len() >= 3);
        folder.output(&examples.join("\n"));
    }
}
