//! `einsum`, `explain`, `info`, `completions` and `demo`.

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
fn einsum_takes_subscripts_and_the_options_of_eval() {
    let folder = Folder::new();
    for (arguments, statement) in [
        ("ij,j a.mtx x.mtx", "'y(i) = A(i,j) * x(j)' A=a.mtx x=x.mtx"),
        ("'ii,->' a.mtx 2.5", "'s = A(i,i) * c' A=a.mtx c=2.5"),
        ("'...k,k' t.tns x.mtx", "'U(i,j) = T(i,j,k) * x(k)' T=t.tns x=x.mtx"),
        (
            "'ij,jk->ik' a.mtx a.mtx --semiring min-plus --format 0=csc --format out=dense",
            "'C(i,k) = A(i,j) * A(j,k)' A=a.mtx --semiring min-plus --format C=dense",
        ),
    ] {
        assert_eq!(folder.output(&format!("einstream einsum {arguments}")), folder.eval(statement));
    }
    folder.write("m.txt", "1 2 3\n2 1 1\n");
    for name in ["0", "m.txt"] {
        assert_eq!(
            folder.output(&format!("einstream einsum 'ij->' m.txt --kind {name}=table")),
            "10\n"
        );
    }
    for (arguments, cause) in [("ij,jk a.mtx", "for 2 operand"), ("i a.mtx", "has order 2")] {
        let output = folder.run(&format!("einstream einsum {arguments}"));
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{output:?}");
    }
}

#[test]
fn explain_needs_only_shapes() {
    let folder = Folder::new();
    let explain =
        |rest: &str| folder.output(&format!("einstream explain 'y(i) = A(i,j) * x(j)' {rest}"));
    assert_eq!(
        explain("--shape A=3x3 --format A=csr --shape x=3 --ir"),
        explain("--shape A=3x3 --entries A=2 x=x.mtx --ir"),
    );
    let vast = "--shape A=200000x200000 --shape x=200000";
    assert_ne!(explain(vast), explain(&format!("{vast} --entries A=5000")));
    assert!(folder.refusal(1, "'s = A(i,j)' --shape A=3x3").contains("not bound"));
}

#[test]
fn info_takes_several_files_and_prints_json() {
    let folder = Folder::new();
    let output = folder.run("einstream info a.mtx missing.mtx t.tns");
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(text.starts_with("a.mtx\nfile:") && text.contains("\n\nt.tns\nfile:"), "{text}");
    assert_eq!(output.status.code(), Some(1));

    folder.write("a\"b.txt", "1 2\n1 3\n2 3\n");
    let json = folder.output("einstream info --json x.mtx 'a\"b.txt'");
    let expected = concat!(
        r#"{"file": "a\"b.txt", "kind": "edge list", "complex": false, "shape": [3, 3], "#,
        r#""states_shape": false, "format": "csr", "nnz": 3, "zeros": 0, "row_lengths": "#,
        r#"{"min": 0, "median": 1, "mean": 1.0, "max": 2, "empty": 1}, "warnings": []}"#,
    );
    assert_eq!(json.lines().skip(1).collect::<Vec<_>>(), [expected]);
}

#[test]
fn completions_know_the_commands_and_options() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Folder::new().output(&format!("einstream completions {shell}"));
        assert!(script.contains("convert") && script.contains("semiring"), "{shell}");
    }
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

#[test]
fn passes_can_be_switched_off_and_leave_the_result() {
    let (folder, call) = (Folder::new(), "'y(i) = A(i,j) * x(j)' A=a.mtx x=x.mtx");
    let passes = |setting| folder.output(&format!("{setting} einstream explain {call} --passes"));
    assert!(passes("").contains("after vectorise:"));
    let skipped = passes("EINSTREAM_SKIP_PASSES=flatten,vectorise");
    assert!(!skipped.contains("lanes") && skipped.contains("after parallelise:"), "{skipped}");
    let [plain, tuned] =
        ["--plain", ""].map(|flag| folder.output(&format!("einstream eval {call} {flag}")));
    assert_eq!(plain, tuned);
}
