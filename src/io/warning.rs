//! Doubts about a file that could still be read.

use super::error::Result;
use super::number::Number;
use super::{Setting, Value};
use std::any::type_name;
use std::fmt;

/// A reason to think that a file was not read as its author meant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    file: String,
    message: String,
    setting: Option<Setting>,
}

impl Warning {
    /// The choice that would remove the doubt, unless only a change to the file can.
    pub fn setting(&self) -> Option<Setting> {
        self.setting
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &*self.file {
            "" => out.write_str(&self.message),
            file => write!(out, "{file}: {}", self.message),
        }
    }
}

/// Gathers the warnings of one file as it is read.
#[derive(Default)]
pub(super) struct Doubts {
    messages: Vec<(Option<Setting>, String)>,
    has_rounded: bool,
}

impl Doubts {
    pub(super) fn add(&mut self, setting: impl Into<Option<Setting>>, message: impl Into<String>) {
        self.messages.push((setting.into(), message.into()));
    }

    /// Converts a number, and notes the first integer that `T` cannot hold exactly.
    #[inline(always)]
    pub(super) fn convert<T: Value>(&mut self, number: Number) -> Result<T> {
        let value = T::from_number(number)?;
        if let Number::Integer(integer) = number
            && matches!(T::KIND, b'f' | b'c')
            && integer.unsigned_abs() > 1 << f32::MANTISSA_DIGITS
            && !self.has_rounded
        {
            self.compare(integer, value.to_number().parts().0 as i128, type_name::<T>());
        }
        Ok(value)
    }

    #[cold]
    fn compare(&mut self, integer: i128, kept: i128, element: &str) {
        if integer != kept {
            self.has_rounded = true;
            let element = element.trim_start_matches("num_complex::");
            let message = format!("{element} rounds the integer {integer} to {kept}");
            self.add(Setting::ElementType, message);
        }
    }

    pub(super) fn into_warnings(self, file: &str) -> Vec<Warning> {
        let warning = |(setting, message)| Warning { file: file.into(), message, setting };
        self.messages.into_iter().map(warning).collect()
    }
}
