//! Tells formats apart by their first bytes, and opens archives.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;
use kumite_api::text::Utf8Reader;

use crate::{Output, lc0, pgn, scanner::Scanner, sgf};

/// Archives and compression within one another. A `.tar.gz` of `.gz` files takes three.
const DEEPEST: usize = 5;
const HEAD_BYTES: u64 = 4096;
const APPLE_DOUBLE: &[u8] = &[0, 5, 0x16, 7];

/// Gives the bytes that were read to look at, and then the rest, or the error that cut the look short.
struct Rewound<'a> {
    head: io::Cursor<Vec<u8>>,
    error: Option<io::Error>,
    rest: &'a mut dyn Read,
}

impl Read for Rewound<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.head.read(out)? {
            0 => self.error.take().map_or_else(|| self.rest.read(out), Err),
            count => Ok(count),
        }
    }
}

/// Gzip members, after each of which there may be padding.
struct Gzip<R>(Option<GzDecoder<BufReader<R>>>);

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(out)?;
            if count > 0 || out.is_empty() {
                return Ok(count);
            }
            let mut rest = self.0.take().expect("it was just read").into_inner();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            self.0 = (!rest.fill_buf()?.is_empty()).then(|| GzDecoder::new(rest));
        }
        Ok(0)
    }
}

/// Returns false if the content is nothing that holds games.
pub(crate) fn read(output: &mut Output<'_, '_>, source: &mut dyn Read, depth: usize) -> bool {
    let mut head = Vec::new();
    let error = source.take(HEAD_BYTES).read_to_end(&mut head).err();
    let failure = error.as_ref().map(ToString::to_string);
    let mut source = Rewound { head: io::Cursor::new(head.clone()), error, rest: source };
    let is_tar = head.get(257..262) == Some(b"ustar");
    match head[..] {
        // A shell's `*` leaves these out, but `find` names them.
        _ if head.starts_with(APPLE_DOUBLE) => return depth == 0,
        _ if depth > DEEPEST => {
            output.skip("at its start".into(), format!("it lies more than {DEEPEST} archives deep"))
        }
        [0x1f, 0x8b, ..] => return read(output, &mut Gzip(Some(GzDecoder::new(BufReader::new(source)))), depth + 1),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => match zstd::Decoder::new(source) {
            Ok(mut decoder) => return read(output, &mut decoder, depth + 1),
            Err(error) => output.skip("at its start".into(), error),
        },
        [b'P', b'K', 3, 4, ..] | [b'B', b'Z', b'h', ..] | [0xfd, b'7', b'z', ..] | [b'7', b'z', 0xbc, ..] => {
            output.skip("at its start".into(), "it is zip, bzip2, xz or 7z, which must be unpacked first");
            return false;
        }
        _ if is_tar => return read_tar(output, &mut source, depth),
        [3..=7, 0, 0, 0, ..] => lc0::read(output, &mut BufReader::new(source)),
        _ => {
            let mut text = Vec::new();
            _ = Utf8Reader::new(&head[..]).read_to_end(&mut text);
            let name = output.file.to_ascii_lowercase();
            let has = |mark: &[u8]| text.windows(mark.len()).any(|window| window == mark);
            let is_named = |extension| name.trim_end_matches(".gz").trim_end_matches(".zst").ends_with(extension);
            let (start, scanner) = (text.trim_ascii_start(), Scanner::new(Utf8Reader::new(BufReader::new(source))));
            let opens_tree = start.strip_prefix(b"(").is_some_and(|rest| rest.trim_ascii_start().starts_with(b";"));
            let is_sgf = opens_tree || has(b"(;GM[") || has(b"(;FF[") || is_named(".sgf");
            if is_sgf && !is_named(".pgn") {
                return sgf::read(output, scanner);
            } else if start.starts_with(b"[") && has(b"\"]") || has(b"[Event \"") || is_named(".pgn") {
                return pgn::read(output, scanner);
            } else if let Some(failure) = failure {
                output.skip("at its start".into(), format!("it is damaged or cut short: {failure}"));
            } else {
                return false;
            }
        }
    }
    true
}

/// Returns whether any member holds games.
fn read_tar(output: &mut Output<'_, '_>, source: &mut dyn Read, depth: usize) -> bool {
    let (archive, mut members, mut holds_games) = (output.file.clone(), 0, false);
    let mut read_members = || -> io::Result<()> {
        // Raw entries, because long names would be read into memory whatever their size.
        for entry in tar::Archive::new(&mut *source).entries()?.raw(true) {
            let mut entry = entry?;
            if entry.header().entry_type().is_file() {
                members += 1;
                output.file = format!("{archive}/{}", String::from_utf8_lossy(&entry.path_bytes()).escape_debug());
                let (left, rest) = (entry.size(), &mut entry);
                let mut member = Member { rest, left, is_cut: false };
                // Licences and the like are no mistake.
                holds_games |= read(output, &mut member, depth + 1);
                if member.is_cut || output.stopped {
                    break;
                }
            }
        }
        Ok(())
    };
    let outcome = read_members();
    output.file = archive;
    if let Err(error) = outcome {
        let cause = crate::quoted(error.to_string().as_bytes());
        output.skip(format!("after member {members}"), format!("the archive is damaged or cut short: {cause}"));
    }
    holds_games
}

/// A member of an archive, for which ending early is an error.
struct Member<'a> {
    rest: &'a mut dyn Read,
    left: u64,
    is_cut: bool,
}

impl Read for Member<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = match self.rest.read(out) {
            Ok(0) if self.left > 0 && !out.is_empty() => Err(io::Error::other("the archive ends within it")),
            other => other,
        };
        self.is_cut |= count.is_err();
        count.inspect(|&count| self.left -= count as u64)
    }
}
