//! Programs, command lines and files from each release, which must keep working.
//!
//! A release's folder is never edited: if one of its tests fails, mend the library. So that newer
//! tools force no edit either, the folders are neither formatted nor linted.

#[allow(warnings, clippy::all)]
#[rustfmt::skip]
mod release_6bfb85b;
