//! Exit statuses and messages.

use crate::Folder;

#[test]
fn a_malformed_option_exits_with_2() {
    let folder = Folder::new();
    for option in [
        "--semiring plus-plus",
        "--type f16",
        "--format A=xyz",
        "--format csr",
        "--dim i=-1",
        "--order i,,j",
        "--threads 0",
        "--repeat 0",
        "--memory-limit lots",
        "--cpu abacus",
        "--unknown",
    ] {
        let message = folder.refusal(2, &format!("'s = A(i,j)' A=a.mtx {option}"));
        assert!(message.starts_with("error: "), "{message}");
    }
}

#[test]
fn a_fault_in_the_bindings_or_files_exits_with_1_and_names_its_cause() {
    let folder = Folder::new();
    for (arguments, cause) in [
        ("a.mtx", "NAME=FILE"),
        ("a=a.mtx", "did you mean `A=a.mtx`?"),
        ("A=a.mtx A=a.mtx", "bound twice"),
        ("A=a.mtx s=s.mtx", "write `-o s.mtx`"),
        ("A=missing.mtx", "missing.mtx: No such file"),
        ("A=half.mtx --type i32", "half.mtx, line 3: `0.5` is not an integer"),
        ("A=t.tns", "`A` has order 3"),
        ("A=- < /dev/null", "standard input: there is no data"),
        ("A=a.mtx --format B=csr", "`--format` names `B`"),
        ("A=a.mtx --dim k=3", "`k`"),
        ("A=a.mtx --semiring or-and --type f64", "not defined on f64"),
        ("A=a.mtx -o s.xlsx", "the extension must be"),
        ("A=a.mtx -o missing/s.mtx", "its folder does not exist"),
    ] {
        let message = folder.refusal(1, &format!("'s = A(i,j)' {arguments}"));
        assert!(message.contains(cause), "{arguments}: {message}");
    }
}

#[test]
fn carets_point_at_the_fault() {
    let folder = Folder::new();
    for (expression, carets) in [
        ("s = A(i,j) ? 2", "           ^"),
        ("s = A(i,j) *", "            ^"),
        ("s = A(i,j) * Ax(j)", "             ^^"),
        ("y(k) = A(i,j) * [k > i]", "  ^              ^"),
        ("y(i) = relu(A(i,j))", "                ^"),
    ] {
        let message = folder.refusal(1, &format!("'{expression}' A=a.mtx"));
        assert!(message.contains(&format!("\n    {expression}\n    {carets}\n")), "{message}");
    }
}

#[test]
fn a_long_expression_is_cut_around_the_caret() {
    let side = "A(i,j) * ".repeat(500);
    let message = Folder::new().refusal(1, &format!("'s = {side} ? {side} 2' A=a.mtx"));
    let lines: Vec<_> = message.lines().collect();
    assert!(lines[1].len() < 160, "{message}");
    assert_eq!(lines[1].find('?'), lines[2].find('^'));
}

#[test]
fn a_result_past_the_memory_limit_leaves_the_old_file() {
    let folder = Folder::new();
    let arguments = "'y(i) = s' s=1 --dim i=1000000 --memory-limit 1M -o t.tns";
    assert!(folder.refusal(1, arguments).contains("7.63 MiB, and the memory limit is 1.00 MiB"));
    assert_eq!(folder.output("cat t.tns"), "1 2 1 2\n2 1 2 3\n");
}

#[test]
fn a_closed_pipe_ends_the_output_quietly() {
    let arguments = "'y(i) = s' s=1 --dim i=500000 | head -n 1";
    assert_eq!(Folder::new().eval(arguments), "%%MatrixMarket matrix array real general\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::new();
    for output in ["-o /dev/full", "> /dev/full", "--json > /dev/full"] {
        let message = folder.refusal(1, &format!("'s = a' a=1 {output}"));
        assert!(message.contains("No space left"), "{message}");
    }
}

/// At these lengths the output buffer is too full to take the end of the archive.
#[cfg(target_os = "linux")]
#[test]
fn an_archive_that_cannot_be_finished_prints_only_its_error() {
    let folder = Folder::new();
    folder.output("ln -s /dev/full full.npz");
    for length in [2680, 8150] {
        let message = folder.refusal(1, &format!("'y(i) = s' s=1 --dim i={length} -o full.npz"));
        assert!(message.starts_with("error: full.npz: No space left"), "{message}");
    }
}
