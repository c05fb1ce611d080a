//! The plan and the unoptimised IR of five kernels, so that a change in either shows in review.

use crate::support::{Bindings, parse};
use einstream::ndarray::Array2;
use einstream::sprs::CsMatI;
use einstream::{Engine, Output};

type Matrix = CsMatI<f64, u32>;

const SIZE: usize = 4096;
const ROW_LENGTH: usize = 8;

/// Plans depend on sizes, so these are large enough to be typical.
fn matrix() -> Matrix {
    let offsets = (0..=SIZE).map(|row| (row * ROW_LENGTH) as u32).collect();
    let gap = SIZE / ROW_LENGTH;
    let columns_of = |row| (0..ROW_LENGTH).map(move |n| (n * gap + row % gap) as u32);
    let columns = (0..SIZE).flat_map(columns_of).collect();
    Matrix::new((SIZE, SIZE), offsets, columns, vec![1.0; SIZE * ROW_LENGTH])
}

fn assert_snapshots<R: Output>(name: &str, text: &str, bindings: &Bindings) {
    // An engine refuses a CPU level that the host lacks.
    if !crate::support::cpus().contains(&Some("x86-64-v3")) {
        return eprintln!("skipped: this CPU is below x86-64-v3");
    }
    let engine = Engine::builder().target_cpu("x86-64-v3").memory_limit(1 << 30).build().unwrap();
    let explanation = engine.explain::<R>(&parse(text), bindings).unwrap();
    insta::with_settings!({
        snapshot_path => "../snapshots",
        prepend_module_to_snapshot => false,
    }, {
        insta::assert_snapshot!(format!("{name}_plan"), explanation.to_string(), text);
        insta::assert_snapshot!(format!("{name}_ir"), in_any_llvm(&explanation.ir().unwrap()), text);
    });
}

/// Removes what each version of LLVM prints in its own way: the declarations and attributes of
/// intrinsics, the alignment of a masked access, and a vector of one constant.
fn in_any_llvm(ir: &str) -> String {
    let varies = |line: &str| {
        ["declare ", "attributes ", "; Function Attrs"].iter().any(|start| line.starts_with(start))
    };
    let tidy = |line: &str| {
        let is_alignment = |part: &&str| line.contains("@llvm.masked.") && part.starts_with("i32 ");
        let line =
            line.split(", ").filter(|part| !is_alignment(part)).collect::<Vec<_>>().join(", ");
        let bracketed = line.split('<').filter_map(|rest| Some(rest.split_once('>')?.0));
        bracketed.fold(line.clone(), |line, lanes| match lanes.split_once(", ") {
            Some((first, _)) if lanes.split(", ").all(|lane| lane == first) => {
                line.replace(&format!("<{lanes}>"), &format!("splat ({first})"))
            }
            _ => line,
        })
    };
    let mut lines: Vec<_> = ir.lines().filter(|line| !varies(line)).map(tidy).collect();
    lines.dedup_by(|a, b| a.is_empty() && b.is_empty());
    lines.join("\n")
}

#[test]
fn spmv_is_as_reviewed() {
    let (a, x) = (matrix(), vec![1.0; SIZE]);
    assert_snapshots::<Vec<f64>>("spmv", "y(i) = A(i,j) * x(j)", &[("A", &a), ("x", &x)]);
}

#[test]
fn spmm_is_as_reviewed() {
    let (a, b) = (matrix(), Array2::<f64>::ones((SIZE, 16)));
    assert_snapshots::<Array2<f64>>("spmm", "C(i,k) = A(i,j) * B(j,k)", &[("A", &a), ("B", &b)]);
}

#[test]
fn sparse_sum_is_as_reviewed() {
    let a = matrix();
    assert_snapshots::<Matrix>("sparse_sum", "C(i,j) = A(i,j) + B(i,j)", &[("A", &a), ("B", &a)]);
}

#[test]
fn sparse_product_is_as_reviewed() {
    let (a, text) = (matrix(), "C(i,k) = A(i,j) * B(j,k)");
    assert_snapshots::<Matrix>("sparse_product", text, &[("A", &a), ("B", &a)]);
}

#[test]
fn triangle_count_is_as_reviewed() {
    let text = "n = A(i,j) * A(j,k) * A(i,k) * [i > j] * [j > k]";
    assert_snapshots::<f64>("triangles", text, &[("A", &matrix())]);
}
