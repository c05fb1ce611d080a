//! Lines of numbers with no banner: a dense table, or a list of entries.
//!
//! Opening such a file finds its delimiter, its header and what each column holds. The reading is
//! chosen later, when the caller has said how the tensor will be used.

mod body;
mod cells;
mod comments;
mod guess;
mod head;
mod names;
mod reading;
mod survey;

use super::error::{Result, invalid};
use super::kind::extension;
use super::matrix_market::missing_banner;
use super::text::Text;
use super::warning::Doubts;
use super::{Base, Contents, FileKind, Setting, Value};
use comments::Comments;
use head::Head;
use reading::Reading;
use std::path::Path;
use survey::Survey;

/// For each mode that the caller expects, its extent if that is known.
type Expected<'a> = Option<&'a [Option<usize>]>;

pub(super) struct Delimited {
    text: Text,
    stated: Option<FileKind>,
    named: Option<FileKind>,
    /// A pipe has none.
    has_extension: bool,
    comments: Comments,
    head: Head,
    survey: Survey,
}

impl Delimited {
    pub(super) fn open(name: &str, text: Text, stated: Option<FileKind>) -> Result<Box<Self>> {
        let named = FileKind::from_path(name);
        let head = Head::find(&text, named == Some(FileKind::Table))?;
        let comments = Comments::read(&text, &head, stated.is_some())?;
        let survey = Survey::take(&text, &head)?;
        let has_extension = extension(Path::new(name)).is_some();
        let file = Self { text, stated, named, has_extension, comments, head, survey };
        if stated == Some(FileKind::MatrixMarket) && file.survey.sizes().is_none() {
            return Err(missing_banner().on_line(file.head.first_row));
        }
        let states_shape = matches!(file.choose(None).0, Reading::Entries(e) if e.shape.is_some());
        if file.survey.rows == 0 && !states_shape {
            // A failed command before a pipe must not pass for an empty tensor.
            let empty = || invalid!("there is no data, and only a file named .tns may be empty");
            return Err(file.head.lack_of_numbers(&file.text).unwrap_or_else(empty));
        }
        Ok(Box::new(file))
    }

    pub(super) fn kind(&self, expected: Expected) -> FileKind {
        match self.choose(expected).0 {
            Reading::Table | Reading::DecimalColumn => FileKind::Table,
            Reading::Entries(entries) => entries.kind,
        }
    }

    pub(super) fn is_complex(&self) -> bool {
        self.survey.is_complex
    }

    pub(super) fn read_body<T: Value>(
        &self,
        base: Option<Base>,
        expected: Expected,
        doubts: &mut Doubts,
    ) -> Result<Contents<T>> {
        let (reading, doubt) = self.choose(expected);
        for doubt in [doubt, self.head.data_doubt.clone()].into_iter().flatten() {
            if self.stated.is_none() {
                doubts.add(Setting::Kind, doubt);
            }
        }
        for doubt in [self.head.header_doubt.clone(), self.survey.doubt()].into_iter().flatten() {
            doubts.add(None, doubt);
        }
        match reading {
            Reading::Table => self.read_table(expected, doubts),
            Reading::DecimalColumn => self.read_decimal_column(doubts),
            Reading::Entries(entries) => self.read_entries(&entries, base, expected, doubts),
        }
    }
}
