//! What is swept. A series is named by its axis, kernel, input, element type and layout.
//!
//! A unit of work is a stored entry of `A`, times the dense width if there is one, or else one
//! multiplication of a dense product.

use crate::operands::{Dense, Pattern, Rows};
use crate::point::{Operands, Point, points};
use crate::support::inputs::Number;
use crate::support::{SDDMM, SPMM, SPMV, parse, parse_as};
use einstream::Statement;
use std::rc::Rc;

const WIDEST: usize = 260;
const LONGEST: usize = 64;
/// Too many for a branch predictor to learn the rows' lengths.
const ENTRIES: usize = 1 << 18;
const FORMATS: [&str; 4] = ["csr", "csc", "dcsr", "coo"];
const DENSE_LAYOUTS: [(&str, bool); 2] = [("row-major", true), ("column-major", false)];
const PRODUCT: &str = "C(i,j) = A(i,k) * B(k,j)";

pub struct Series {
    /// The axis, the kernel and the input.
    pub panel: String,
    /// The element type and the layout.
    pub variant: String,
    pub points: Box<dyn FnOnce() -> Vec<Point>>,
}

pub fn all() -> Vec<Series> {
    let mut all = Typed::<f64>::default().all();
    all.extend(Typed::<f32>::default().all());
    all
}

/// The kernels with a sparse matrix and no dense one.
#[derive(Clone, Copy)]
enum Sparse {
    Spmv,
    Scaling,
    Add,
    Emul,
}

impl Sparse {
    const ALL: [(&str, Self); 4] = [
        ("spmv", Self::Spmv),
        ("scaling", Self::Scaling),
        ("add", Self::Add),
        ("emul", Self::Emul),
    ];

    fn statement(self, format: &str) -> Statement {
        match self {
            Self::Spmv => parse(SPMV),
            Self::Scaling => parse_as("C(i,j) = d(i) * A(i,j) * d(j)", format),
            Self::Add => parse_as("C(i,j) = A(i,j) + B(i,j)", format),
            Self::Emul => parse_as("C(i,j) = A(i,j) * B(i,j)", format),
        }
    }

    fn case<T: Number>(self, dense: &Dense<T>, a: &Pattern, format: &str) -> (Operands, usize) {
        let other = match self {
            Self::Spmv => ("x", dense.vector(0, a.side())),
            Self::Scaling => ("d", dense.vector(0, a.side())),
            Self::Add | Self::Emul => ("B", a.half_moved().matrix::<T>(format)),
        };
        (vec![("A", a.matrix::<T>(format)), other], a.entries())
    }
}

/// The kernels with a sparse matrix and dense ones, and the names of those.
const MIXED: [(&str, &str, &[&str]); 2] = [("spmm", SPMM, &["X"]), ("sddmm", SDDMM, &["U", "W"])];

/// The series of one element type.
#[derive(Default)]
struct Typed<T: 'static> {
    dense: Rc<Dense<T>>,
    series: Vec<Series>,
}

impl<T: Number> Typed<T> {
    fn all(mut self) -> Vec<Series> {
        for (layout, by_rows) in DENSE_LAYOUTS {
            self.mixed(layout, by_rows);
            self.dense_products(layout, by_rows);
        }
        FORMATS.into_iter().for_each(|format| self.sparse(format));
        self.series
    }

    fn add(
        &mut self,
        (panel, layout): (String, &str),
        statement: Statement,
        xs: impl IntoIterator<Item = usize>,
        case: impl Fn(&Dense<T>, usize) -> (Operands, usize) + 'static,
    ) {
        let (dense, xs) = (self.dense.clone(), Vec::from_iter(xs));
        let points = Box::new(move || points::<T>(&statement, &xs, &|x| case(&dense, x)));
        let variant = format!("{} {layout}", std::any::type_name::<T>());
        self.series.push(Series { panel, variant, points });
    }

    fn mixed(&mut self, layout: &str, by_rows: bool) {
        for (kernel, text, names) in MIXED {
            let case = move |dense: &Dense<T>, a: Pattern, width: usize| {
                let factor = |(n, &name)| (name, dense.matrix(n, [a.side(), width], by_rows));
                let mut operands: Operands = names.iter().enumerate().map(factor).collect();
                operands.push(("A", a.matrix::<T>("csr")));
                (operands, a.entries() * width)
            };
            let name = (format!("width {kernel} cache"), layout);
            self.add(name, parse(text), 1..=WIDEST, move |dense, width| {
                case(dense, Rows::Irregular.pattern(500, 8), width)
            });
            // These take long, so past 17 only round widths and their neighbours are run.
            let widths = (1..=WIDEST).filter(|w| *w < 17 || w % 50 == 0 || (w + 1) % 32 < 3);
            let name = (format!("width {kernel} memory"), layout);
            self.add(name, parse(text), widths, move |dense, width| {
                case(dense, Rows::Grid.pattern(65_000, 5), width)
            });
            for width in [32, 50] {
                let name = (format!("size {kernel} {width}-wide"), layout);
                self.add(name, parse(text), sizes(100, 320_000), move |dense, side| {
                    case(dense, Rows::Grid.pattern(side, 5), width)
                });
            }
        }
    }

    fn dense_products(&mut self, layout: &str, by_rows: bool) {
        let case = move |dense: &Dense<T>, [i, j, k]: [usize; 3]| {
            let (a, b) = (dense.matrix(0, [i, k], by_rows), dense.matrix(1, [k, j], by_rows));
            (vec![("A", a), ("B", b)], i * j * k)
        };
        for (mode, index) in ["rows", "columns", "summed"].into_iter().enumerate() {
            let name = (format!("width product {index}"), layout);
            self.add(name, parse(PRODUCT), 1..=WIDEST, move |dense, width| {
                case(dense, std::array::from_fn(|n| if n == mode { width } else { 200 }))
            });
        }
        // Powers of two, whose rows collide in the cache, lie between the other sides.
        let mut sides: Vec<_> = sizes(20, 1300).chain(sizes(16, 1024)).collect();
        sides.sort_unstable();
        let name = ("size product square".into(), layout);
        self.add(name, parse(PRODUCT), sides.clone(), move |dense, side| case(dense, [side; 3]));
        let name = ("size product vector".into(), layout);
        self.add(name, parse(SPMV), sides.iter().map(|side| 2 * side), move |dense, side| {
            let a = dense.matrix(0, [side; 2], by_rows);
            (vec![("A", a), ("x", dense.vector(1, side))], side * side)
        });
    }

    fn sparse(&mut self, format: &'static str) {
        for (name, kernel) in Sparse::ALL {
            for rows in [Rows::Regular, Rows::Irregular] {
                let name = (format!("length {name} {}", rows.name()), format);
                self.add(name, kernel.statement(format), 1..=LONGEST, move |dense, length| {
                    kernel.case(dense, &rows.pattern(ENTRIES / length, length), format)
                });
            }
            for rows in [Rows::Grid, Rows::Irregular] {
                let name = (format!("size {name} {}", rows.name()), format);
                self.add(
                    name,
                    kernel.statement(format),
                    sizes(125, 1_024_000),
                    move |dense, side| kernel.case(dense, &rows.pattern(side, 5), format),
                );
            }
        }
    }
}

/// Each twice the last.
fn sizes(least: usize, most: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(least), |size| Some(2 * size)).take_while(move |&size| size <= most)
}
