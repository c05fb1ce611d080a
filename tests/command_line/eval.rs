//! What `eval` reads, computes and prints.

use crate::Folder;

const SPMV: &str = "'y(i) = A(i,j) * x(j)' A=a.mtx x=x.mtx";
const PRODUCT: &str = "%%MatrixMarket matrix array real general\n3 1\n21\n300\n504\n";

#[test]
fn the_order_of_the_result_picks_how_it_prints() {
    let folder = Folder::new();
    assert_eq!(folder.eval("'t = s * A(i,i)' A=a.mtx s=-2.5"), "-15\n");
    assert_eq!(folder.eval(SPMV), PRODUCT);
    assert_eq!(
        folder.eval("'C(i,k) = H(i,j) * A(j,k)' A=a.mtx H=half.mtx"),
        "%%MatrixMarket matrix coordinate real general\n3 3 1\n1 3 1.5\n"
    );
    assert_eq!(folder.eval("'U(j,i,k) = T(i,j,k)' T=t.tns"), "1 2 2 3\n2 1 1 2\n");
}

#[test]
fn options_that_steer_the_plan_leave_the_result_alone() {
    let folder = Folder::new();
    for options in [
        "--order j,i --threads 2",
        "--format A=csc --format x=c --format y=dense",
        "--path '[(1,),(0,1)]' --effort 2",
        "--format A=coo --fused --repeat 3",
        "--format A=dd:1,0 --dim j=3 --memory-limit 1G",
    ] {
        assert_eq!(folder.eval(&format!("{SPMV} {options}")), PRODUCT, "{options}");
    }
}

#[test]
fn each_type_and_semiring_has_its_own_arithmetic() {
    let folder = Folder::new();
    folder.matrix("z.mtx", "array complex", "1 1\n1 2\n");
    for (arguments, expected) in [
        ("'s = a + b' a=9007199254740992 b=1 --type i64", "9007199254740993"),
        ("'s = a + b' a=2147483647 b=1 --type i32", "-2147483648"),
        ("'s = a + b' a=16777216 b=1 --type f32", "16777216"),
        ("'s = a * b' a=0.1 b=3", "0.30000000000000004"),
        ("'s = a * z(i)' a=2j z=z.mtx", "-4+2j"),
        ("'s = a * b' a=7 b=true --semiring or-and", "1"),
        ("'s = a * b' a=7 b=0 --type bool", "0"),
        ("'s = A(i,j) * x(j)' A=a.mtx x=x.mtx --semiring max-plus", "105"),
        ("'s = H(i,i)' H=half.mtx --semiring min-plus", "inf"),
    ] {
        assert_eq!(folder.eval(arguments).trim(), expected, "{arguments}");
    }
}

#[test]
fn a_mask_need_not_fit_the_type() {
    let arguments = "'s = A(i,j) * [H(i,j)]' A=a.mtx H=half.mtx --type i64";
    assert_eq!(Folder::new().eval(arguments), "2\n");
}

#[test]
fn a_tns_file_grows_to_match_other_operands_and_dim() {
    let folder = Folder::new();
    folder.write("empty.tns", "");
    folder.write("chain.tns", "1 2 1\n2 5 1\n");
    for (arguments, start) in [
        ("'R(i,k) = T(i,j,k) * x(k)' T=t.tns x=x.mtx --dim i=7", r#"{"shape": [7, 3], "nnz": 2"#),
        (
            "'R(i,j,k) = T(i,j,k) + E(i,j,k)' T=t.tns E=empty.tns",
            r#"{"shape": [2, 2, 2], "nnz": 2"#,
        ),
        ("'R(i,k) = C(i,j) * C(j,k)' C=chain.tns", r#"{"shape": [5, 5], "nnz": 1"#),
    ] {
        let json = folder.eval(&format!("{arguments} --json"));
        assert!(json.starts_with(start), "{arguments}: {json}");
    }
    let message = folder.refusal(1, "'s = C(i,j) * x(j)' C=chain.tns x=x.mtx");
    assert!(message.contains("extent 5 in `C` (axis 1) but 3 in `x`"), "{message}");
}

#[test]
fn json_has_a_time_for_each_run_and_is_valid_for_any_scalar() {
    let folder = Folder::new();
    let json = folder.eval(&format!("{SPMV} --json --repeat 4 -o y.mtx"));
    let times = json.strip_prefix(r#"{"shape": [3], "nnz": 3, "compile_ms": "#).unwrap();
    let (compile, runs) =
        times.strip_suffix("]}\n").unwrap().split_once(r#", "run_ms": ["#).unwrap();
    let times = runs.split(", ").chain([compile]).map(|time| time.parse::<f64>().unwrap());
    assert_eq!(times.filter(|&time| time > 0.0).count(), 5);
    assert_eq!(folder.output("cat y.mtx"), PRODUCT);

    for (number, value) in [("2.5", "2.5"), ("-inf", r#""-inf""#), ("1e-9-2e-9j", "[1e-9, -2e-9]")]
    {
        let json = folder.eval(&format!("'s = a' a={number} --json"));
        assert!(
            json.starts_with(&format!(r#"{{"shape": [], "nnz": 1, "value": {value}, "#)),
            "{json}"
        );
    }
}

#[test]
fn prepared_operand_is_read_in_slices_and_gives_the_same_result() {
    let folder = Folder::new();
    let row = |i| format!("{i} {i} 2\n{i} {} {}\n", i + 1, i % 7);
    folder.write("band.tns", &(1..=2000).map(row).collect::<String>());
    let line = "'y(i) = A(i,j) * s' A=band.tns s=3 --format A=csr";
    assert_eq!(folder.eval(&format!("{line} --prepare A --prepare s")), folder.eval(line));
    let plan = folder.output(&format!("einstream explain {line} --prepare A"));
    assert!(plan.contains("in slices"), "{plan}");
    let json = folder.eval(&format!("{line} --prepare A --json"));
    assert!(json.starts_with(r#"{"shape": [2000], "nnz": 2000, "prepare_ms": "#), "{json}");
    let message = folder.refusal(1, &format!("{line} --prepare y"));
    assert!(message.contains("`--prepare` names `y`, which is not an operand"), "{message}");
}

#[test]
fn every_kind_of_output_file_is_an_input() {
    let folder = Folder::new();
    for name in ["b.mtx", "b.tns", "b.npy", "b.npz", "b.mtx.gz"] {
        assert_eq!(folder.eval(&format!("'B(i,j) = A(i,j)' A=a.mtx -o {name}")), "");
        assert_eq!(folder.eval(&format!("'y(i) = B(i,j) * x(j)' x=x.mtx B=- < {name}")), PRODUCT);
    }
}

#[test]
fn a_dense_file_is_filled_out_with_the_semirings_zero() {
    let folder = Folder::new();
    folder.eval("'B(i,j) = H(i,j)' H=half.mtx --semiring min-plus -o b.npy");
    assert!(folder.eval("'y(i) = B(i,i)' B=b.npy").ends_with("inf\ninf\ninf\n"));
}

#[test]
fn more_operands_than_descriptors_can_be_bound() {
    let names: Vec<_> = (0..100).map(|n| format!("x{n}")).collect();
    let (terms, bindings) = (names.join("(i) + "), names.join("=x.mtx "));
    let line = format!("ulimit -n 90; einstream eval 's = {terms}(i)' {bindings}=x.mtx");
    assert_eq!(Folder::new().output(&line), "11100\n");
}

#[cfg(unix)]
#[test]
fn second_process_takes_its_kernels_from_the_cache_folder() {
    let (folder, product) = (Folder::new(), "'y(i) = A(i,j) * x(j)' A=a.mtx x=x.mtx");
    let expected = folder.eval(product);
    assert_eq!(folder.eval(&format!("{product} --cache-dir kernels")), expected);
    // A file that is written again gets a new inode.
    let files = folder.output("ls -i kernels");
    assert!(files.contains(".kernel"), "{files}");
    assert_eq!(
        folder.output(&format!("EINSTREAM_CACHE_DIR=kernels einstream eval {product}")),
        expected
    );
    assert_eq!(folder.output("ls -i kernels"), files);

    folder.output("chmod o+w kernels");
    let message = folder.refusal(2, &format!("{product} --cache-dir kernels"));
    assert!(message.contains("other users can write"), "{message}");
    let refused = folder.run(&format!("EINSTREAM_CACHE_DIR=kernels einstream eval {product}"));
    assert_eq!(refused.status.code(), Some(2));
}
