//! The serialised form of a statement: its text and its options.
//!
//! People store this form, so a version never changes, not even in the order of its fields, which
//! binary formats rely on. A new option needs a new variant at the end of `Versions`.

use super::checked::Options;
use super::index::Index;
use super::statement::Statement;
use crate::{Error, Result, Semiring};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Statement", rename_all = "lowercase", deny_unknown_fields)]
enum Versions {
    V1 {
        text: String,
        semiring: Option<String>,
        #[serde(default)]
        extents: Vec<(String, usize)>,
        order: Option<Vec<String>>,
        #[serde(default)]
        fused: bool,
        format: Option<String>,
    },
    /// Written only if there is a path or an effort, so that earlier releases read the rest.
    V2 {
        text: String,
        semiring: Option<String>,
        #[serde(default)]
        extents: Vec<(String, usize)>,
        order: Option<Vec<String>>,
        #[serde(default)]
        fused: bool,
        format: Option<String>,
        path: Option<Vec<Vec<usize>>>,
        effort: Option<u32>,
    },
}

impl Versions {
    fn of(statement: &Statement) -> Result<Self> {
        statement.check()?;
        let Options { semiring, extents, order, fused, format, path, effort } = statement.options();
        if let Some(custom @ Semiring::Custom(_)) = semiring {
            return Err(Error::Unsupported(format!(
                "the custom semiring {custom} cannot be serialised; choose it after reading"
            )));
        }
        let name = |index: &Index| index.name().to_owned();
        let text = statement.with(|own| own.semiring = None).to_string();
        let semiring = semiring.as_ref().map(ToString::to_string);
        let extents = extents.iter().map(|(index, extent)| (name(index), *extent)).collect();
        let order = order.as_ref().map(|order| order.iter().map(name).collect());
        let (fused, format) = (*fused, format.as_ref().map(ToString::to_string));
        let form = match (path.clone(), *effort) {
            (None, None) => Self::V1 { text, semiring, extents, order, fused, format },
            (path, effort) => {
                Self::V2 { text, semiring, extents, order, fused, format, path, effort }
            }
        };
        // Whatever is written must open, and mean the same.
        match form.statement() {
            Ok(read) if read == *statement => Ok(form),
            Err(error @ (Error::Limit { .. } | Error::OutOfMemory { .. })) => Err(error),
            _ => Err(Error::Unsupported(
                "a statement with a custom function, or a constant that is not a single number, \
                 has no text and cannot be serialised"
                    .into(),
            )),
        }
    }

    fn statement(&self) -> Result<Statement> {
        let (Self::V1 { text, semiring, extents, order, fused, format }
        | Self::V2 { text, semiring, extents, order, fused, format, .. }) = self;
        let (path, effort) = match self {
            Self::V1 { .. } => (None, None),
            Self::V2 { path, effort, .. } => (path.clone(), *effort),
        };
        let options = Options {
            semiring: semiring.as_deref().map(str::parse).transpose()?,
            extents: extents.iter().map(|(name, extent)| (Index::new(name), *extent)).collect(),
            order: order.as_ref().map(|order| order.iter().map(Index::new).collect()),
            fused: *fused,
            path,
            effort,
            format: format.as_deref().map(str::parse).transpose()?,
        };
        let statement = text.parse::<Statement>()?.with(|own| *own = options);
        statement.check().map(|()| statement)
    }
}

/// It is an error if the statement has a fault, a custom semiring, a custom function, or a constant
/// that is not a single number.
impl Serialize for Statement {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Versions::of(self).map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Statement {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Versions::deserialize(deserializer)?.statement().map_err(de::Error::custom)
    }
}
