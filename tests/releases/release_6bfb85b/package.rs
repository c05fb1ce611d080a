//! Features, limits, and the traits that callers' bounds ask for.

use einstream::expr::{Condition, IndexSum};
use einstream::semiring::Function;
use einstream::tensor::Implicit;
use einstream::*;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::process::Command;

#[test]
fn every_feature_can_still_be_chosen() {
    let versions = (19..=22).flat_map(|n| [format!("llvm{n}"), format!("llvm{n}-static")]);
    let features: Vec<_> = versions.chain(["cli", "docs-only", "io"].map(String::from)).collect();
    let output = Command::new(env!("CARGO"))
        .args(["tree", "--offline", "--depth=0", "--edges=normal", "--format={f}", "--features"])
        .arg(features.join(","))
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let enabled = String::from_utf8(output.stdout).unwrap();
    for feature in features {
        assert!(enabled.trim().split(',').any(|name| name == feature), "{feature}: {enabled}");
    }
}

const _: () = {
    assert!(limits::TEXT_BYTES >= 1 << 20 && limits::NESTING >= 64 && limits::FACTORS >= 16_384);
    assert!(limits::INDICES >= 16_384 && limits::ORDER >= 32 && limits::LOOPS >= 128);
    assert!(limits::SPARSE_USES >= 64 && limits::EXTENT >= 1 << 62);
    assert!(limits::FORMULA_OPERATIONS >= 4096);
};

macro_rules! require {
    ([$($bound:tt)+]: $($ty:ty),+) => {
        const _: () = {
            const fn holds<T: $($bound)+>() {}
            $(holds::<$ty>();)+
        };
    };
}

require!([Clone + Debug + Send + Sync + Unpin + 'static]: Engine, EngineBuilder, Statistics);
require!([Clone + Debug + Send + Sync + PartialEq]: Tensor<f64>, Implicit<f64>, Expr, Condition);
require!([Clone + Debug + Send + Sync]: TensorView<'static, f64>);
require!([Clone + Debug + Send + 'static]: Kernel<Vec<f64>>, Kernel<Tensor<f32>>);
require!([Clone + Debug + Send + Sync + Eq + Display]: Statement, IndexSum);
require!([Clone + Debug + Send + Sync + Eq + Hash + Display]: Format, Index, Semiring);
require!([Clone + Debug + Send + Sync + Eq + Hash]: Function, io::FileKind);
require!([std::error::Error + Send + Sync + 'static]: Error, io::Error, io::Cause, codegen::Error);
require!([Send + Sync]: codegen::Code, codegen::Target);
require!([Copy + Default + Eq]: Statistics);
require!([io::Value]: bool, f32, f64, i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);
require!([io::Value]: num_complex::Complex32, num_complex::Complex64);
require!([Element]: (f64, u32), (f32, i8, bool), (u8, u16, u32, u64), [f64; 2], [i32; 9]);
require!([tensor::IndexType]: i16, i32, i64, isize, u16, u32, u64, usize);
