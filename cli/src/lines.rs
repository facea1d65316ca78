//! Lines of text from a person or a program.

use std::{
    io::{self, BufRead, BufReader, Read},
    sync::mpsc::{self, Receiver},
};

use kumite_api::text::Utf8Reader;

const LINE_LIMIT: usize = 1 << 20;
/// Lines that may wait to be taken.
pub const READ_AHEAD: usize = 8192;

/// A line, or why it cannot be used.
pub type Line = Result<String, String>;

/// The lines of `source`, read on a thread of their own.
pub fn read_lines(source: impl Read + Send + 'static) -> Receiver<Line> {
    let (sender, receiver) = mpsc::sync_channel(READ_AHEAD);
    std::thread::spawn(move || {
        let mut input = Utf8Reader::new(BufReader::new(source));
        while let Some(read) = read_line(&mut input).transpose() {
            let broken = read.is_err();
            let line = read.unwrap_or_else(|error| Err(format!("cannot read: {error}")));
            // A carriage return with no line feed after it ends a line too.
            let lines = match line {
                Ok(text) => {
                    text.replace("\r\n", "\n").split_terminator(['\r', '\n']).map(|line| Ok(line.to_owned())).collect()
                }
                wrong => vec![wrong],
            };
            if lines.into_iter().any(|line| sender.send(line).is_err()) || broken {
                return;
            }
        }
    });
    receiver
}

/// `None` at the end of the input.
fn read_line(input: &mut impl BufRead) -> io::Result<Option<Line>> {
    let mut bytes = Vec::new();
    if input.by_ref().take(LINE_LIMIT as u64).read_until(b'\n', &mut bytes)? == 0 {
        return Ok(None);
    }
    if bytes.len() == LINE_LIMIT && !bytes.ends_with(b"\n") {
        input.skip_until(b'\n')?;
        return Ok(Some(Err("the line is longer than 1 MiB".into())));
    }
    Ok(Some(String::from_utf8(bytes).map_err(|_| "the line is not UTF-8 or UTF-16".into())))
}
