//! The commands and their options. Whatever is refused here is a malformed option.

use crate::element::ElementType;
use clap::{Args, Parser, Subcommand};
use einstream::{Format, Semiring};
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  einstream demo
  einstream info a.mtx
  einstream eval 'C(i,k) = A(i,j) * B(j,k)' A=a.mtx B=b.mtx -o c.mtx
  einstream explain 'y(i) = A(i,j) * x(j)' A=a.mtx x=x.npy --asm";

const EVAL_EXAMPLES: &str = "\
An index that is not on the left is summed. Files may be .mtx, .tns, .npy or .npz, gzipped or not.

Examples:
  A matrix product, into a file
    einstream eval 'C(i,k) = A(i,j) * B(j,k)' A=a.mtx B=b.mtx -o c.mtx
  The triangles of a graph
    einstream eval 'n = [A(i,j)] * [A(j,k)] * [A(i,k)] * [i > j] * [j > k]' A=a.mtx --type i64
  One step of shortest paths
    einstream eval 'e(j) = d(i) * W(i,j) + d(j)' W=a.mtx d=x.npy --semiring min-plus
  Timings, with a scalar operand
    einstream eval 'y(i) = s * A(i,j) * x(j)' s=2.5 A=a.mtx x=x.npy --repeat 10 --json";

const EXPLAIN_EXAMPLES: &str = "\
Examples:
  einstream explain 'C(i,k) = A(i,j) * B(j,k)' A=a.mtx B=b.mtx --order j,i,k
  einstream explain 'y(i) = A(i,j) * x(j)' A=a.mtx x=x.npy --asm
  einstream explain 'y(i) = A(i,j) * x(j)' A=a.mtx x=x.npy --dot > plan.dot";

/// Einsum over sparse and dense tensors and any semiring, compiled to native code at run time
#[derive(Parser)]
#[command(name = "einstream", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Evaluate an expression over tensors in files
    #[command(after_help = EVAL_EXAMPLES)]
    Eval(Eval),
    /// Show the plan or the code for an expression, without running it
    #[command(after_help = EXPLAIN_EXAMPLES)]
    Explain(Explain),
    /// Show a file's shape, entries, row lengths and sparsity pattern
    Info {
        /// A .mtx, .tns, .npy or .npz file, or - for standard input
        file: PathBuf,
    },
    /// Run a few expressions on generated data, beside sprs
    Demo,
}

#[derive(Args)]
pub struct Eval {
    #[command(flatten)]
    pub problem: Problem,
    /// Write the result to a .mtx, .tns, .npy or .npz file, instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Evaluate N times
    #[arg(long, value_name = "N", default_value = "1")]
    pub repeat: NonZeroUsize,
    /// Print the shape, entry count and timings as JSON, instead of the result
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Explain {
    #[command(flatten)]
    pub problem: Problem,
    /// Print the LLVM IR
    #[arg(long, group = "form")]
    pub ir: bool,
    /// Print the assembly
    #[arg(long, group = "form")]
    pub asm: bool,
    /// Print the stream graph for Graphviz
    #[arg(long, group = "form")]
    pub dot: bool,
}

/// What `eval` and `explain` share.
#[derive(Args)]
pub struct Problem {
    /// Such as 'y(i) = A(i,j) * x(j)'
    pub expression: String,
    /// A file for each operand, - for standard input, or a number for a scalar
    #[arg(value_name = "NAME=FILE")]
    pub bindings: Vec<OsString>,
    /// plus-times (default), min-plus, max-plus, max-times, min-max, max-min, or-and, log-sum-exp
    #[arg(long, value_name = "S")]
    pub semiring: Option<Semiring>,
    /// The element type [default: f64; bool for or-and; c64 if a file is complex]
    #[arg(long = "type", value_name = "T")]
    pub element_type: Option<ElementType>,
    /// Store an input or the output as dense, csr, csc, dcsr, coo, csf, or levels such as ccd:2,0,1
    #[arg(long = "format", value_name = "NAME=F", value_parser = named::<Format>)]
    pub formats: Vec<(String, Format)>,
    /// Force the loop order, outermost first
    #[arg(long, value_name = "i,j,k", value_delimiter = ',', value_parser = name)]
    pub order: Option<Vec<String>>,
    /// Give every index of that name its extent
    #[arg(long = "dim", value_name = "i=100", value_parser = named::<usize>)]
    pub extents: Vec<(String, usize)>,
    /// Forbid the planner to factor the expression into temporaries
    #[arg(long)]
    pub fused: bool,
    /// The number of threads [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Compile for a CPU such as x86-64-v3 [default: EINSTREAM_CPU, or this machine's]
    #[arg(long)]
    pub cpu: Option<String>,
    /// The most bytes for the dense tensors, or for any sparse one, such as 512M or 4G
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    pub memory_limit: Option<usize>,
}

impl Problem {
    /// The last `--format` for a name.
    pub fn format_of(&self, name: &str) -> Option<&Format> {
        self.formats.iter().rfind(|(named, _)| named == name).map(|(_, format)| format)
    }
}

fn name(text: &str) -> Result<String, String> {
    match text.trim() {
        "" => Err("a name is missing".into()),
        name => Ok(name.into()),
    }
}

fn named<T: std::str::FromStr<Err: ToString>>(text: &str) -> Result<(String, T), String> {
    let (left, right) = text.split_once('=').ok_or("expected a name, `=` and a value")?;
    Ok((name(left)?, right.trim().parse().map_err(|error: T::Err| error.to_string())?))
}

fn bytes(text: &str) -> Result<usize, &'static str> {
    let text = text.to_ascii_uppercase();
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = &text[number.len()..];
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == unit);
    match (number.trim().parse::<f64>(), power) {
        (Ok(count @ 0.0..), Some(power)) => Ok((count * 1024_f64.powi(power as i32)) as usize),
        _ => Err("expected a number of bytes, which K, M, G or T may follow"),
    }
}
