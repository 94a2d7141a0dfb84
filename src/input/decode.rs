//! Normalises the encoding and the line ends of source files.

use std::borrow::Cow;

/// The text with line feeds for line ends, without a byte-order mark or a final Ctrl-Z, and turned
/// from UTF-16 into UTF-8 if it is marked so. A first line that starts with `#!/` becomes a comment.
/// Any other bytes pass unchanged.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, [u8]> {
    let mut text = match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => Cow::Borrowed(rest),
        [0xff, 0xfe, rest @ ..] => Cow::Owned(from_utf16(rest, u16::from_le_bytes)),
        [0xfe, 0xff, rest @ ..] => Cow::Owned(from_utf16(rest, u16::from_be_bytes)),
        _ => Cow::Borrowed(bytes),
    };
    if text.starts_with(b"#!/") {
        text.to_mut()[..2].copy_from_slice(b"\\ ");
    }
    while text.last() == Some(&0x1a) {
        text.to_mut().pop();
    }
    if text.contains(&b'\r') {
        let before = std::iter::once(&0).chain(text.iter());
        let kept = text.iter().zip(before).filter(|pair| pair != &(&b'\n', &b'\r'));
        text = Cow::Owned(kept.map(|(&byte, _)| if byte == b'\r' { b'\n' } else { byte }).collect());
    }
    text
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Vec<u8> {
    let units: Vec<u16> = bytes.as_chunks().0.iter().map(|pair| unit(*pair)).collect();
    String::from_utf16_lossy(&units).into_bytes()
}
