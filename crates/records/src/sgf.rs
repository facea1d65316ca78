//! Smart Game Format, for Go. Only main lines are kept.

use std::io::Read;

use kumite_games::{Catalog, Move, Rules, Side};
use kumite_store::shard::{Ending, GameRecord};
use serde_json::json;

use crate::{MOST_PLIES, Output, quoted, scanner::Scanner};

/// Some servers open a variation for every move.
const DEEPEST: usize = MOST_PLIES;
const LONGEST_VALUE: usize = 40;
/// How far into a node the marks of a new game are looked for.
const LONGEST_LOOK: usize = 1024;
const COLUMNS: &[u8] = b"ABCDEFGHJKLMNOPQRST";

/// The properties of a main line that matter, each with one value.
type Properties = Vec<(Vec<u8>, Vec<u8>)>;

/// Returns whether there was any game.
pub(crate) fn read<R: Read>(output: &mut Output<'_, '_>, mut text: Scanner<R>) -> bool {
    let mut games = 0;
    while !output.stopped {
        text.take_while(|byte| byte != b'(', &mut Vec::new(), 0);
        let (line, has_ended) = (text.line, text.next().is_none());
        text.take_while(|byte| byte.is_ascii_whitespace(), &mut Vec::new(), 0);
        if has_ended {
            text.error.inspect(|error| {
                output.skip(format!("line {line}"), format!("the file is damaged or cut short: {error}"))
            });
            break;
        }
        // Any other bracket is part of the text around the games.
        if text.ahead(1).first().is_none_or(|&byte| byte == b';') {
            games += 1;
            let game = main_line(&mut text).and_then(|properties| convert(&properties, output.reader.rules.as_ref()));
            output.put(|| format!("game {games} at line {line}"), game);
        }
    }
    games > 0
}

/// Whether a tree begins here whose first node has a property that only a game's root may have.
fn opens_game(text: &[u8]) -> bool {
    let text = &text[..text.len().min(LONGEST_LOOK)];
    let Some(node) = text.strip_prefix(b"(").and_then(|rest| rest.trim_ascii_start().strip_prefix(b";")) else {
        return false;
    };
    let (mut name, mut is_value, mut is_escaped) = (Vec::new(), false, false);
    for &byte in node {
        match byte {
            _ if is_value => (is_value, is_escaped) = (byte != b']' || is_escaped, byte == b'\\' && !is_escaped),
            b'[' if matches!(&name[..], b"GM" | b"FF" | b"SZ" | b"CA" | b"AP") => return true,
            b'[' => (is_value, name) = (true, Vec::new()),
            b'A'..=b'Z' => name.push(byte),
            b';' | b'(' | b')' => break,
            _ => {}
        }
    }
    false
}

/// Reads a game tree, from just after its opening bracket.
fn main_line<R: Read>(text: &mut Scanner<R>) -> Result<Properties, String> {
    let (mut properties, mut name, mut name_has_value) = (Ok(Properties::new()), Vec::new(), false);
    let (mut depth, mut is_main, mut is_lead_byte): (_, _, fn(u8) -> bool) = (1, true, |_| false);
    while depth > 0 {
        // Otherwise one lost bracket would take the later games with it.
        if opens_game(text.ahead(LONGEST_LOOK)) {
            return Err("it is not closed".into());
        }
        let Some(byte) = text.next() else {
            text.error = None;
            return properties.and(Err("the file ends within this game".into()));
        };
        match byte {
            b'(' if depth == DEEPEST => {
                (properties, depth) = (Err(format!("variations nest deeper than {DEEPEST}")), depth + 1)
            }
            b'(' => depth += 1,
            b')' => (depth, is_main) = (depth - 1, false),
            // Old files write lower-case letters between the capitals.
            b'A'..=b'Z' => {
                name.truncate(if std::mem::take(&mut name_has_value) { 0 } else { 2 });
                name.push(byte);
            }
            b'[' => {
                let mut value = Vec::new();
                while let Some(byte) = text.next().filter(|&byte| byte != b']') {
                    let byte = if byte == b'\\' || is_lead_byte(byte) { text.next() } else { Some(byte) };
                    value.extend(byte.filter(|_| value.len() < LONGEST_VALUE));
                }
                name_has_value = true;
                // In these code pages, the second byte of a character can be a backslash or a bracket.
                match (&name[..], &value.to_ascii_lowercase()[..]) {
                    (b"CA", b"shift_jis" | b"shift-jis" | b"sjis") => {
                        is_lead_byte = |byte| matches!(byte, 0x81..=0x9f | 0xe0..)
                    }
                    (b"CA", b"big5" | b"gbk" | b"gb18030") => is_lead_byte = |byte| byte > 0x80,
                    _ => {}
                }
                let matters = matches!(&name[..], b"B" | b"W" | b"AB" | b"AW" | b"AE" | b"GM" | b"SZ" | b"KM" | b"RE");
                match properties.as_mut() {
                    Ok(kept) if kept.len() == MOST_PLIES => {
                        properties = Err(format!("it has more than {MOST_PLIES} moves"))
                    }
                    Ok(kept) if matters && is_main => kept.push((name.clone(), value.trim_ascii().to_vec())),
                    _ => {}
                }
            }
            _ => {}
        }
    }
    properties
}

fn result(text: &[u8]) -> Option<i8> {
    match text.to_ascii_uppercase().split(|&byte| byte == b'+').next()? {
        b"B" | b"BLACK" => Some(1),
        b"W" | b"WHITE" => Some(-1),
        b"0" | b"DRAW" | b"JIGO" => Some(0),
        _ => None,
    }
}

/// The column and the row, from the top left.
fn point(text: &[u8], size: usize) -> Result<[usize; 2], String> {
    let point =
        <[u8; 2]>::try_from(text).ok().map(|letters| letters.map(|letter| usize::from(letter.wrapping_sub(b'a'))));
    point
        .filter(|point| point.iter().all(|&line| line < size))
        .ok_or_else(|| format!("{} is not on the board", quoted(text)))
}

/// The dataset's rules if the board is the same, and else those that the game names.
fn choose_rules(properties: &Properties, wanted: Option<&Rules>) -> Result<Rules, String> {
    let find = |wanted: &[u8]| properties.iter().find(|(name, _)| name == wanted).map(|(_, value)| &value[..]);
    if let Some(other) = find(b"GM").filter(|game| !matches!(*game, b"1" | b"")) {
        return Err(format!("it is not Go, but game {}", quoted(other)));
    }
    let text = String::from_utf8_lossy(find(b"SZ").unwrap_or(b"19"));
    let (width, height) = text.split_once(':').unwrap_or((&text, &text));
    let size = width.parse::<usize>().ok().filter(|_| width == height);
    let size = size.ok_or_else(|| format!("its board of {} is not square", quoted(text.as_bytes())))?;
    if let Some(wanted) = wanted.filter(|rules| rules.id().name == "go" && rules.layout().width == size) {
        return Ok(wanted.clone());
    }
    let komi = find(b"KM").and_then(|komi| String::from_utf8_lossy(komi).parse::<f64>().ok());
    let options = json!({"size": size, "komi": komi.filter(|komi| komi.abs() <= 25.0).unwrap_or(7.5)});
    Catalog::builtin().create("go", options.as_object().expect("it is one")).map_err(|error| error.to_string())
}

fn convert(properties: &Properties, wanted: Option<&Rules>) -> Result<(Rules, GameRecord), String> {
    let rules = choose_rules(properties, wanted)?;
    let (size, mut record) = (rules.layout().width, GameRecord { ending: Ending::Recorded, ..GameRecord::default() });
    let (mut stones, mut moves) = (std::collections::BTreeMap::new(), Vec::new());
    for (name, value) in properties {
        let side = if name.ends_with(b"B") { Side::First } else { Side::Second };
        match &name[..] {
            b"RE" => record.result = result(value),
            b"B" | b"W" if matches!(&value[..], b"" | b"tt") => moves.push((side, None)),
            b"B" | b"W" => moves.push((side, Some(point(value, size)?))),
            [b'A', _] if value.is_empty() => {}
            [b'A', _] if !moves.is_empty() => return Err("it adds or removes stones in the middle of the game".into()),
            [b'A', _] => {
                let (from, to) = value
                    .split_at_checked(2)
                    .map_or((&value[..], None), |(from, rest)| (from, rest.strip_prefix(b":")));
                let ([left, top], [right, bottom]) = (point(from, size)?, point(to.unwrap_or(value), size)?);
                for place in (left..=right).flat_map(|column| (top..=bottom).map(move |row| [column, row])) {
                    _ = if name == b"AE" { stones.remove(&place) } else { stones.insert(place, side) };
                }
            }
            _ => {}
        }
    }
    // Some servers write a handicap as moves in a row.
    let handicap = moves.iter().take_while(|&&(side, place)| side == Side::First && place.is_some()).count();
    if handicap > 1 {
        stones.extend(moves.drain(..handicap).filter_map(|(side, place)| Some((place?, side))));
    }
    let (letter, first) = (|side: Side| ["b", "w"][side.index()], moves.first().map_or(Side::First, |&(side, _)| side));
    let mut position = rules.start();
    if !stones.is_empty() || first == Side::Second {
        let put = |([column, row], side): ([usize; 2], Side)| {
            format!("{} {}{} ", letter(side), char::from(COLUMNS[column]), size - row)
        };
        record.start = stones.into_iter().map(put).collect::<String>() + letter(first);
        position = rules.set_up(&record.start).map_err(|error| format!("its stones cannot be set up: {error}"))?;
    }
    let mut legal = Vec::new();
    for ((side, place), number) in moves.into_iter().zip(1..) {
        let played = Move(place.map_or(size * size, |[column, row]| row * size + column) as u16);
        position.list_continuations(&mut legal);
        if side != position.mover() {
            return Err(format!("move {number} is out of turn"));
        }
        if !legal.contains(&played) {
            return Err(format!("move {number}, {}, is not legal", position.move_name(played)));
        }
        position.play(played);
        record.moves.push(played.0);
    }
    Ok((rules, record))
}
