//! `explain`, `info` and `demo`.

use crate::Folder;

#[test]
fn explain_prints_the_plan_or_the_form_asked_for() {
    let folder = Folder::new();
    let explain = "einstream explain 'y(i) = Weights(i,j) * x(j)' Weights=a.mtx x=x.mtx";
    for (flag, part) in
        [("", "Weights"), ("--ir", "define "), ("--asm", "ret"), ("--dot", "digraph")]
    {
        let text = folder.output(&format!("{explain} {flag}"));
        assert!(text.contains(part), "{flag}: {text}");
    }
    assert_eq!(folder.run(&format!("{explain} --ir --asm")).status.code(), Some(2));
}

#[test]
fn info_describes_files_of_any_order_and_extent() {
    let folder = Folder::new();
    folder.matrix("huge.mtx", "coordinate pattern", "4000000000000000000 9 1\n7 9\n");
    folder.matrix("empty.mtx", "coordinate real", "0 4 0\n");
    folder.write("vector.tns", "1 1\n3 0\n");
    folder.write("scalar.tns", "5\n");
    for (file, part) in [
        ("a.mtx", "min 1, median 2, mean 1.7, max 2; 0 empty"),
        ("a.mtx", "│████  │\n│    ██│\n│██  ██│"),
        ("t.tns", "2 x 2 x 2 (the largest coordinates)"),
        ("huge.mtx", "max 1; 3999999999999999999 empty"),
        ("empty.mtx", "entries:     0"),
        ("vector.tns", "│██  ██│"),
        ("scalar.tns", "scalar"),
    ] {
        let text = folder.output(&format!("einstream info {file}"));
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn the_demo_checks_its_results_and_hits_the_cache() {
    let text = Folder::new().output("einstream demo");
    for part in ["compiled in", "cache hit in", "All results agree"] {
        assert!(text.contains(part), "{text}");
    }
}
