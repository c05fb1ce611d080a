//! The kinds of file, and the extensions that name them.

use super::compression::Compression;
use std::fmt;
use std::path::Path;

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FileKind {
    /// `.mtx` or `.mm`: a dense or sparse matrix or vector, as text.
    MatrixMarket,
    /// `.tns`: the entries of a tensor of any order, as text.
    Frostt,
    /// `.npy`: a dense NumPy array.
    Npy,
    /// `.npz`: a sparse array of SciPy or pydata/sparse, or arrays that NumPy saved together.
    Npz,
    /// `.csv` or `.tsv`: a dense matrix or vector as text, one row a line.
    Table,
    /// `.edges`, `.edgelist` or `.el`: one entry a line, as coordinates and perhaps a value.
    Edges,
    /// `.libsvm`, `.svm` or `.svmlight`: one row a line, as a label and `index:value` pairs.
    Libsvm,
    /// `.rb` or `.hb`: a sparse matrix in the Rutherford-Boeing or Harwell-Boeing format.
    RutherfordBoeing,
    /// `.mat`: MATLAB's variables, up to version 7.
    Matlab,
}

impl FileKind {
    /// The kind that a path's extension names, looking past a final `.gz`, `.bz2` or `.zst`.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        match &*extension(path.as_ref())? {
            "mtx" | "mm" => Some(Self::MatrixMarket),
            "tns" => Some(Self::Frostt),
            "npy" => Some(Self::Npy),
            "npz" => Some(Self::Npz),
            "csv" | "tsv" => Some(Self::Table),
            "edges" | "edgelist" | "el" => Some(Self::Edges),
            "libsvm" | "svm" | "svmlight" => Some(Self::Libsvm),
            "rb" | "hb" => Some(Self::RutherfordBoeing),
            "mat" => Some(Self::Matlab),
            _ => None,
        }
    }
}

impl fmt::Display for FileKind {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(match self {
            Self::MatrixMarket => "Matrix Market",
            Self::Frostt => "FROSTT",
            Self::Npy => "NumPy",
            Self::Npz => "SciPy",
            Self::Table => "table",
            Self::Edges => "edge list",
            Self::Libsvm => "LIBSVM",
            Self::RutherfordBoeing => "Rutherford-Boeing",
            Self::Matlab => "MATLAB",
        })
    }
}

/// The extension in lower case, looking past that of a compression.
pub(super) fn extension(path: &Path) -> Option<String> {
    let is_compressed = Compression::from_path(path).is_some();
    let name = if is_compressed { Path::new(path.file_stem()?) } else { path };
    Some(name.extension()?.to_string_lossy().to_ascii_lowercase())
}
