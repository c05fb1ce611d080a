//! Doubts about files, the options that settle them, and `convert`.

use crate::Folder;

const ROW_SUMS: &str = "'y(i) = M(i,j)' M=m.txt";

#[test]
fn a_doubt_is_a_warning_that_names_the_option_which_settles_it() {
    let folder = Folder::new();
    folder.write("m.txt", "1 2 3\n2 1 1\n3 3 9\n");
    folder.write("sized.txt", "3 3 2\n1 1 1.5\n2 3 2.5\n");
    folder.write("snap.txt", "# Nodes: 2 Edges: 1\n1 2\n");
    folder.matrix("big.mtx", "array integer", "1 1\n9007199254740993\n");
    for (arguments, guessed, advice, option, settled) in [
        (ROW_SUMS, "\n3\n1\n9\n", "--kind M=table", "--kind M=table", "\n6\n4\n15\n"),
        ("'s = A(i,j)' A=sized.txt", "6\n", "--kind A=", "--kind A=mtx", "4\n"),
        ("'B(i,j) = A(i,j)' A=snap.txt", "1 2 1\n", "--base A=0", "--base A=0", "2 3 1\n"),
        ("'s = A(i,j)' A=big.mtx", "992\n", "--type i64", "--type i64", "993\n"),
    ] {
        let (output, warning) = folder.warned(arguments);
        assert!(output.ends_with(guessed) && warning.contains(advice), "{output}{warning}");
        assert!(folder.eval(&format!("{arguments} {option}")).ends_with(settled), "{arguments}");
    }
}

#[test]
fn the_other_operands_are_evidence() {
    let folder = Folder::new();
    folder.write("m.txt", "1 2 3\n4 5 6\n");
    folder.write("x.txt", "1\n10\n100\n");
    assert!(folder.eval("'y(i) = M(i,j) * x(j)' M=m.txt x=x.txt").ends_with("\n321\n654\n"));
    folder.write("train", "+1 1:2 2:3\n-1 2:5\n");
    assert_eq!(folder.eval("'s = y(i) * X(i,j) * x(j)' X=train y=train x=x.txt"), "-18\n");
}

#[test]
fn a_pipe_carries_our_output_with_its_shape_and_no_warning() {
    let folder = Folder::new();
    for (shape, expected) in [("2x2x2", "[2, 2, 2]"), ("2x5x2", "[2, 5, 2]")] {
        let arguments =
            format!("'U(i,j,k) = T(i,j,k)' T=t.tns --shape U={shape} | einstream info --json -");
        assert!(folder.eval(&arguments).contains(expected));
    }
}

#[test]
fn shape_states_the_extents_of_a_file_or_the_result() {
    let folder = Folder::new();
    let json = folder.eval("'y(k) = T(i,j,k)' T=t.tns --shape T=2x2x9 --json");
    assert!(json.starts_with(r#"{"shape": [9]"#), "{json}");
    assert!(folder.eval("'I(i,j) = [i == j]' --shape I=3x4 --json").contains("[3, 4]"));
    for (option, status, cause) in [
        ("--shape A=4x4", 1, "the file has [3, 3]"),
        ("--shape y=3x3", 1, "`y` has order 1"),
        ("--shape y=3 --dim i=4", 1, "two extents"),
        ("--shape B=3", 1, "`--shape` names `B`"),
        ("--kind y=table", 1, "`--kind` names `y`"),
        ("--kind A=table", 1, "Matrix Market, not table"),
        ("--kind A=xml", 2, "expected mtx"),
        ("--kind table", 2, "needs a name"),
        ("--base A=2", 2, "expected 0 or 1"),
        ("--shape A=3x", 2, "expected extents"),
    ] {
        let message = folder.refusal(status, &format!("'y(i) = A(i,j)' A=a.mtx {option}"));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn the_pattern_of_a_dense_operand_is_a_warning_and_the_help_avoids_it() {
    let folder = Folder::new();
    folder.matrix("path.mtx", "array real", "3 3\n0\n1\n0\n1\n0\n1\n0\n1\n0\n");
    let (output, warning) = folder.warned("'n = [i > j && !(A(i,j) || A(j,i) > 5)]' A=path.mtx");
    assert!(output == "0\n" && warning.contains("write `[A(i,j) != 0]`"), "{warning}");
    assert_eq!(folder.eval("'n = [A(i,j)]' A=a.mtx"), "5\n");
    let help = folder.output("einstream eval --help");
    let triangles = help.lines().find(|line| line.contains("[j > k]")).unwrap();
    assert_eq!(folder.output(&triangles.replace("a.mtx", "path.mtx")), "0\n");
}

#[test]
fn convert_keeps_the_tensor_through_every_kind() {
    let folder = Folder::new();
    for (source, names) in [
        ("half.mtx", &["b.tns", "b.npz", "b.csv", "b.tsv.zst", "b.mtx.bz2"][..]),
        ("x.mtx", &["b.npy", "b.csv"]),
    ] {
        let original = folder.output(&format!("cat {source}"));
        for name in names {
            let line = format!("einstream convert {source} {name}; einstream convert {name} -");
            assert_eq!(folder.output(&line), original, "{name}");
        }
    }
    folder.write("e.txt", "1 2\n");
    let line =
        "einstream convert e.txt e.csv --kind edges --base 0 --shape 2x3 --format dense; cat e.csv";
    assert_eq!(folder.output(line), "0.0,0,0\n0,0,1\n");
}

#[test]
fn an_unsuitable_output_is_refused_before_the_work() {
    let folder = Folder::new();
    let message = folder.refusal(1, "'U(i,j,k) = T(i,j,k)' T=missing.tns -o u.mtx");
    assert!(message.contains("cannot hold a tensor of order 3"), "{message}");
    let message = folder.refusal(1, "'I(i,j) = [i == j]' --shape I=4000000000x4000000000 -o i.npy");
    assert!(message.contains("more cells than memory"), "{message}");
}

#[test]
fn the_memory_limit_bounds_what_a_file_unpacks_to() {
    let folder = Folder::new();
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, &b"1 1 1\n".repeat(100_000)).unwrap();
    let stream = encoder.finish().unwrap();
    std::fs::write(folder.0.path().join("small.tns.gz"), &stream).unwrap();
    std::fs::write(folder.0.path().join("large.tns.gz"), stream.repeat(2000)).unwrap();
    assert_eq!(folder.eval("'s = A(i,j)' A=small.tns.gz --memory-limit 1K"), "100000\n");
    let message = folder.refusal(1, "'s = A(i,j)' A=large.tns.gz --memory-limit 1M");
    assert!(message.contains("unpacks to more") && message.contains("--memory-limit"), "{message}");
}
