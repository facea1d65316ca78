//! Text a byte at a time, with its line number. The formats' own marks are ASCII, so any code page reads alike.

use std::io::{self, Read};

const PIECE: usize = 1 << 16;

pub(crate) struct Scanner<R> {
    source: R,
    buffer: Vec<u8>,
    at: usize,
    ended: bool,
    /// What ended the text, if it was not its end.
    pub error: Option<io::Error>,
    pub line: u64,
    /// The bytes taken so far, and the last of them.
    pub taken: u64,
    pub last: u8,
}

impl<R: Read> Scanner<R> {
    pub fn new(source: R) -> Scanner<R> {
        Scanner { source, buffer: Vec::new(), at: 0, ended: false, error: None, line: 1, taken: 0, last: b'\n' }
    }

    #[cold]
    fn refill(&mut self) {
        self.buffer.drain(..std::mem::take(&mut self.at));
        match self.source.by_ref().take(PIECE as u64).read_to_end(&mut self.buffer) {
            Ok(count) => self.ended = count < PIECE,
            Err(error) => (self.ended, self.error) = (true, Some(error)),
        }
    }

    /// What comes next: at least `count` bytes, unless the text ends first.
    #[inline]
    pub fn ahead(&mut self, count: usize) -> &[u8] {
        if self.buffer.len() - self.at < count && !self.ended {
            self.refill();
        }
        &self.buffer[self.at..]
    }

    #[inline]
    pub fn next_if(&mut self, wanted: impl Fn(u8) -> bool) -> Option<u8> {
        let byte = self.ahead(1).first().copied().filter(|&byte| wanted(byte))?;
        self.line += u64::from(byte == b'\r' || byte == b'\n' && self.last != b'\r');
        (self.at, self.taken, self.last) = (self.at + 1, self.taken + 1, byte);
        Some(byte)
    }

    #[inline]
    pub fn next(&mut self) -> Option<u8> {
        self.next_if(|_| true)
    }

    /// Takes bytes while they are wanted, and adds them to `kept` until that holds `most`.
    #[inline]
    pub fn take_while(&mut self, wanted: impl Fn(u8) -> bool, kept: &mut Vec<u8>, most: usize) {
        while let Some(byte) = self.next_if(&wanted) {
            if kept.len() < most {
                kept.push(byte);
            }
        }
    }
}

pub(crate) fn ends_line(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}
