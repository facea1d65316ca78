//! Text as people's tools save it.

use std::io::{self, BufRead, Read};

use serde_json::Value;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, as plain UTF-8. It reads no further than it must.
pub struct Utf8Reader<R> {
    inner: R,
    encoding: Option<Encoding>,
    ready: io::Cursor<Vec<u8>>,
    /// Input that ended in the middle of a character, or before the encoding was known.
    undecoded: Vec<u8>,
}

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
}

impl<R: BufRead> Utf8Reader<R> {
    /// Wraps a reader.
    pub fn new(inner: R) -> Self {
        Utf8Reader { inner, encoding: None, ready: io::Cursor::default(), undecoded: Vec::new() }
    }

    /// Decodes the next piece of input. Returns false at the end.
    fn refill(&mut self) -> io::Result<bool> {
        let fresh = self.inner.fill_buf()?;
        let (count, ended) = (fresh.len(), fresh.is_empty());
        self.undecoded.extend_from_slice(fresh);
        self.inner.consume(count);
        if self.encoding.is_none() {
            let (little, big) = (Encoding::Utf16(u16::from_le_bytes), Encoding::Utf16(u16::from_be_bytes));
            let (encoding, mark) = match self.undecoded[..] {
                [0xef, 0xbb, 0xbf, ..] => (Encoding::Utf8, 3),
                [0xff, 0xfe, ..] => (little, 2),
                [0xfe, 0xff, ..] => (big, 2),
                [_, 0, ..] => (little, 0),
                [0, _, ..] => (big, 0),
                [0xef, 0xbb] | [0xef | 0xff | 0xfe | 0] if !ended => return Ok(true),
                _ => (Encoding::Utf8, 0),
            };
            self.encoding = Some(encoding);
            self.undecoded.drain(..mark);
        }
        let decoded = match self.encoding {
            Some(Encoding::Utf16(unit)) => {
                let mut units: Vec<u16> = self.undecoded.as_chunks().0.iter().copied().map(unit).collect();
                units.pop_if(|last| !ended && (0xd800..0xdc00).contains(last));
                self.undecoded.drain(..units.len() * 2);
                String::from_utf16_lossy(&units).into_bytes()
            }
            _ => std::mem::take(&mut self.undecoded),
        };
        let more = !ended || !decoded.is_empty();
        self.ready = io::Cursor::new(decoded);
        Ok(more)
    }
}

impl<R: BufRead> BufRead for Utf8Reader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.ready.fill_buf()?.is_empty() && self.refill()? {}
        self.ready.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.ready.consume(amount);
    }
}

impl<R: BufRead> Read for Utf8Reader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?;
        self.ready.read(out)
    }
}

/// Eight hex digits that stand for a JSON value, whatever the order of its fields. The same in every release.
pub fn digest(value: &Value) -> String {
    let mut sorted = value.clone();
    sorted.sort_all_objects();
    // FNV-1a.
    let hash = sorted
        .to_string()
        .bytes()
        .fold(0x811c_9dc5_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    format!("{hash:08x}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_reads_the_same_however_it_is_split() {
        let text = "näme: 🂡\r\n";
        let utf16 = |unit: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
        let marked = format!("\u{feff}{text}");
        let forms = [
            text.as_bytes().to_vec(),
            marked.as_bytes().to_vec(),
            utf16(u16::to_le_bytes, &marked),
            utf16(u16::to_be_bytes, &marked),
            utf16(u16::to_be_bytes, text),
        ];
        let read =
            |bytes: &[u8], piece| io::read_to_string(Utf8Reader::new(io::BufReader::with_capacity(piece, bytes)));
        for (bytes, piece) in forms.iter().flat_map(|bytes| [1, 3, 100].map(|piece| (bytes, piece))) {
            assert_eq!(read(bytes, piece).unwrap(), text);
        }
        assert_eq!(read(&utf16(u16::to_le_bytes, text), 100).unwrap(), text);
    }
}
