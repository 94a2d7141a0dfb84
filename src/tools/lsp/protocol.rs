//! The forms that the Language Server Protocol gives to files, places and edits.

use super::index::{FileSpan, IndexedFile, Point, SourceIndex, offset_in_line};
use super::workspace::canonical;
use lsp_server::{ErrorCode, ResponseError};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(super) type Answer<T = Value> = Result<T, ResponseError>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct PointRange {
    pub(super) start: Point,
    pub(super) end: Point,
}

/// One change to a document. With no range it replaces the whole text.
#[derive(Deserialize)]
pub(super) struct TextChange {
    range: Option<PointRange>,
    text: String,
}

pub(super) fn error(code: ErrorCode, message: String) -> ResponseError {
    ResponseError { code: code as i32, message, data: None }
}

/// The parameter at a JSON pointer, such as `/textDocument/uri`.
pub(super) fn parameter<T: DeserializeOwned>(params: &Value, pointer: &str) -> Answer<T> {
    T::deserialize(params.pointer(pointer).unwrap_or(&Value::Null)).map_err(|problem| {
        error(ErrorCode::InvalidParams, format!("the parameter {pointer} is wrong: {problem}"))
    })
}

/// The canonical path of a `file:` URI. Any other URI, such as that of a new buffer, stands for itself.
pub(super) fn path_of(uri: &str) -> String {
    let Some(rest) = uri.strip_prefix("file:") else { return uri.to_owned() };
    let after_host = rest.strip_prefix("//").and_then(|rest| rest.find('/').map(|slash| &rest[slash..]));
    let (mut rest, mut path) = (after_host.unwrap_or(rest).as_bytes(), Vec::new());
    while let [first, after @ ..] = rest {
        let digits =
            after.get(..2).filter(|_| *first == b'%').and_then(|digits| std::str::from_utf8(digits).ok());
        let escaped = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        path.push(escaped.unwrap_or(*first));
        rest = if escaped.is_some() { &after[2..] } else { after };
    }
    canonical(&String::from_utf8_lossy(&path))
}

pub(super) fn uri_of(path: &str) -> String {
    let escape = |byte: u8| match byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    format!("file://{}", path.bytes().map(escape).collect::<String>())
}

impl PointRange {
    pub(super) fn between(file: &IndexedFile, start: usize, end: usize) -> PointRange {
        PointRange { start: file.point(start), end: file.point(end) }
    }

    pub(super) fn of(index: &SourceIndex, at: FileSpan) -> PointRange {
        PointRange::between(&index.files[at.file], at.start, at.end)
    }
}

/// The offset of a point in a text whose lines end in LF, CR or CR LF.
fn offset_in(text: &[u8], point: Point) -> usize {
    let line_length = |start: usize| memchr::memchr2(b'\n', b'\r', &text[start..]);
    let mut start = 0;
    for _ in 0..point.line {
        let Some(length) = line_length(start) else { return text.len() };
        start += length + if text[start + length..].starts_with(b"\r\n") { 2 } else { 1 };
    }
    let end = line_length(start).map_or(text.len(), |length| start + length);
    start + offset_in_line(&text[start..end], point.character)
}

impl TextChange {
    pub(super) fn apply(self, text: &mut String) {
        let Some(PointRange { start, end }) = self.range else { return *text = self.text };
        let [start, end] = [start.min(end), start.max(end)].map(|point| offset_in(text.as_bytes(), point));
        text.replace_range(start..end, &self.text);
    }
}
