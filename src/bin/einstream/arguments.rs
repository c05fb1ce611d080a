//! The commands and their options. Whatever is refused here is a malformed option.

use crate::element::ElementType;
use crate::file_options::FileOptions;
use clap::{Args, Parser, Subcommand, ValueHint};
use einstream::{Format, Semiring};
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  einstream demo
  einstream info a.mtx
  einstream eval 'C(i,k) = A(i,j) * B(j,k)' A=a.mtx B=b.mtx -o c.mtx
  einstream einsum 'ij,j->i' a.mtx x.npy
  einstream convert a.mtx a.npz
  einstream explain 'y(i) = A(i,j) * x(j)' A=a.mtx x=x.npy --asm";

const EVAL_EXAMPLES: &str = "\
An index that is not on the left is summed. Files may be Matrix Market, FROSTT, edge lists, CSV,
LIBSVM, Rutherford-Boeing, .npy, .npz or .mat, and may be compressed or in an archive.

Examples:
  A matrix product, into a file
    einstream eval 'C(i,k) = A(i,j) * B(j,k)' A=a.mtx B=b.mtx -o c.mtx
  The triangles of a graph, from a sparse or a dense matrix
    einstream eval 'n = [A(i,j) != 0] * [A(j,k) != 0] * [A(i,k) != 0] * [i > j] * [j > k]' A=a.mtx --type i64
  One step of shortest paths
    einstream eval 'e(j) = d(i) * W(i,j) + d(j)' W=a.mtx d=x.npy --semiring min-plus
  Timings, with a scalar operand
    einstream eval 'y(i) = s * A(i,j) * x(j)' s=2.5 A=a.mtx x=x.npy --repeat 10 --json";

const EXPLAIN_EXAMPLES: &str = "\
Examples:
  einstream explain 'C(i,k) = A(i,j) * B(j,k)' A=a.mtx B=b.mtx --order j,i,k
  einstream explain 'y(i) = A(i,j) * x(j)' A=a.mtx x=x.npy --asm
  einstream explain 'y(i) = A(i,j) * x(j)' A=a.mtx x=x.npy --dot > plan.dot
  einstream explain 'y(i) = A(i,j) * x(j)' --shape A=5000x5000 --format A=csr --shape x=5000";

const EINSUM_EXAMPLES: &str = "\
Options call the operands 0, 1 and so on, and the result `out`.

Examples:
  einstream einsum 'ij,jk->ik' a.mtx b.mtx -o c.mtx
  einstream einsum 'ij,j' a.mtx x.npy --format 0=csc --semiring min-plus
  einstream einsum ii a.mtx";

const CONVERT_EXAMPLES: &str = "\
`NAME=` may be left out of the options.

Examples:
  einstream convert a.mtx a.npz --format csc
  einstream convert a.npz a.csv.gz
  einstream convert a.csv.gz a.npy --type f32";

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
    /// Evaluate NumPy's einsum subscripts over tensors in files
    #[command(
        after_help = EINSUM_EXAMPLES,
        mut_arg("expression", |own| own.value_name("SUBSCRIPTS").help("Such as 'ij,jk->ik'")),
        mut_arg("bindings", |own| {
            own.value_name("FILE").value_hint(ValueHint::FilePath).help("The operands, in order")
        })
    )]
    Einsum(Eval),
    /// Show the plan or the code for an expression, without running it
    #[command(after_help = EXPLAIN_EXAMPLES)]
    Explain(Explain),
    /// Show each file's shape, entries, row lengths and sparsity pattern
    #[command(after_help = "An option without `NAME=` is for every file. NAME is a file's path.")]
    Info(Info),
    /// Write a file as another kind
    #[command(after_help = CONVERT_EXAMPLES)]
    Convert(Convert),
    /// Print a script that completes commands and options in a shell
    Completions { shell: clap_complete::Shell },
    /// Run a few expressions on generated data, beside sprs
    Demo,
}

#[derive(Args)]
pub struct Info {
    /// The files, or - for standard input
    #[arg(value_name = "FILE", required = true)]
    pub paths: Vec<PathBuf>,
    /// Print one JSON object for each file, on a line of its own
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub files: FileOptions,
}

#[derive(Args)]
pub struct Convert {
    /// The file to read, or - for standard input
    pub input: PathBuf,
    /// A .mtx, .tns, .npy, .npz, .csv or .tsv file, or - for standard output
    pub output: PathBuf,
    /// The element type [default: f64; bool for or-and; c64 if the file is complex]
    #[arg(long = "type", value_name = "T")]
    pub element_type: Option<ElementType>,
    /// The semiring that combines duplicates and fills out a dense file [default: plus-times]
    #[arg(long, value_name = "S")]
    pub semiring: Option<Semiring>,
    /// Store it as dense, csr, csc, dcsr, coo, csf, or levels such as ccd:2,0,1
    #[arg(long, value_name = "F")]
    pub format: Option<Format>,
    #[command(flatten)]
    pub files: FileOptions,
}

#[derive(Args)]
pub struct Eval {
    /// Write the result to a .mtx, .tns, .npy, .npz, .csv or .tsv file, instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write any result of a program to a file
    #[arg(long = "out", value_name = "NAME=FILE", value_parser = named::<PathBuf>)]
    pub outs: Vec<(String, PathBuf)>,
    /// Evaluate N times
    #[arg(long, value_name = "N", default_value = "1")]
    pub repeat: NonZeroUsize,
    /// Print the shape, entry count and timings as JSON, instead of the result
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub problem: Problem,
}

#[derive(Args)]
pub struct Explain {
    /// Print the LLVM IR
    #[arg(long, group = "form", conflicts_with = "distributed")]
    pub ir: bool,
    /// Print the assembly
    #[arg(long, group = "form", conflicts_with = "distributed")]
    pub asm: bool,
    /// Print the stream graph for Graphviz
    #[arg(long, group = "form", conflicts_with = "distributed")]
    pub dot: bool,
    /// Show each kernel as it is built, and after each pass that changes it
    #[arg(long, group = "form", conflicts_with = "distributed")]
    pub passes: bool,
    /// The number of entries of a sparse operand that has a --shape and no file
    #[arg(long, value_name = "NAME=N", value_parser = named::<usize>)]
    pub entries: Vec<(String, usize)>,
    #[command(flatten)]
    pub problem: Problem,
}

/// What `eval`, `einsum` and `explain` share.
#[derive(Args)]
pub struct Problem {
    /// Such as 'y(i) = A(i,j) * x(j)', or several statements with ; between them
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
    /// Inspect and rearrange an operand first, which pays if it is used many times
    #[arg(long = "prepare", value_name = "NAME", value_parser = name)]
    pub prepared: Vec<String>,
    /// Force the loop order, outermost first
    #[arg(long, value_name = "i,j,k", value_delimiter = ',', value_parser = name)]
    pub order: Option<Vec<String>>,
    /// Give every index of that name its extent
    #[arg(long = "dim", value_name = "i=100", value_parser = named::<usize>)]
    pub extents: Vec<(String, usize)>,
    /// Forbid the planner to factor the expression into temporaries
    #[arg(long)]
    pub fused: bool,
    /// Force the order of multiplying the last statement's factors, as opt_einsum writes it
    #[arg(long, value_name = "[(1,2),(0,1)]", value_parser = path, conflicts_with_all = ["fused", "order"])]
    pub path: Option<Steps>,
    /// Search this many times as long for the order of a large network [default: 1]
    #[arg(long, value_name = "N")]
    pub effort: Option<u32>,
    /// Run the paper's loops alone, with no optional pass and no fast loop
    #[arg(long)]
    pub plain: bool,
    /// The number of threads [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Share the tensors and the work among the ranks that mpirun starts
    #[arg(long, conflicts_with = "prepared")]
    pub distributed: bool,
    /// Compile for a CPU such as x86-64-v3 [default: EINSTREAM_CPU, or this machine's]
    #[arg(long)]
    pub cpu: Option<String>,
    /// Keep compiled kernels in this folder [default: EINSTREAM_CACHE_DIR, or none]
    #[arg(long, value_name = "DIR")]
    pub cache_dir: Option<PathBuf>,
    #[command(flatten)]
    pub files: FileOptions,
}

impl Problem {
    /// The last `--format` for a name.
    pub fn format_of(&self, name: &str) -> Option<&Format> {
        self.formats.iter().rfind(|(named, _)| named == name).map(|(_, format)| format)
    }
}

pub fn name(text: &str) -> Result<String, String> {
    match text.trim() {
        "" => Err("a name is missing".into()),
        name => Ok(name.into()),
    }
}

fn named<T: std::str::FromStr<Err: ToString>>(text: &str) -> Result<(String, T), String> {
    let (left, right) = text.split_once('=').ok_or("expected a name, `=` and a value")?;
    Ok((name(left)?, right.trim().parse().map_err(|error: T::Err| error.to_string())?))
}

/// An alias, so that clap takes it as one value.
type Steps = Vec<Vec<usize>>;

fn path(text: &str) -> Result<Steps, String> {
    let json = text.replace('(', "[").replace(",)", "]").replace(')', "]");
    serde_json::from_str(&json).map_err(|_| "expected steps such as [(1,2),(0,1)]".into())
}
