//! The shard format: finished games with their samples.

use kumite_plan::Tally;
use serde::{Deserialize, Serialize};

use crate::envelope;

const MAGIC: &[u8; 8] = b"KUMSHARD";
/// The most bytes that magic, length and header take together, so that one short read gets them.
pub(crate) const HEADER_LIMIT: usize = 8192;
/// The most bytes that a shard's games may take once decompressed.
pub const BODY_LIMIT: usize = 1 << 30;
const MOST_MODELS: usize = 256;
const GAME_HEAD: usize = 8;
const SAMPLE_HEAD: usize = 11;
const UNKNOWN_RESULT: u8 = 2;
/// What one nat of surprise is stored as.
const NAT: f32 = 4096.0;
const UNIT: f32 = u16::MAX as f32;

/// What a shard belongs to. Shards of different origins never mix.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Origin {
    /// The run's id.
    pub run: String,
    /// The game with its options.
    pub game: String,
    /// The version of its encoding.
    pub encoding: u32,
    /// The length of a packed input.
    pub input_bytes: usize,
    /// How many move indices the game has.
    pub moves: usize,
}

/// What a shard says about itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Header {
    /// What it belongs to.
    pub origin: Origin,
    /// A random name for this shard.
    pub id: String,
    /// The iterations of the models that played.
    pub models: Vec<u32>,
    /// What it holds, and its worker's work since the last shard.
    #[serde(flatten)]
    pub tally: Tally,
    body_bytes: usize,
    body_crc32: u32,
}

/// Why a game ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    /// By the rules.
    #[default]
    Rules,
    /// The loser gave up.
    Resigned,
    /// It was played elsewhere. If it has no samples, each of its moves stands for one.
    Recorded,
}

/// A finished game.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GameRecord {
    /// Empty for the usual start, or else a position as the game sets one up.
    pub start: String,
    /// Every move from there, the random ones too.
    pub moves: Vec<u16>,
    /// 1 if the first player won, -1 if the second did, 0 for a draw. A recorded game may not say.
    pub result: Option<i8>,
    /// Why it ended.
    pub ending: Ending,
    /// The positions that were searched, in order.
    pub samples: Vec<Sample>,
    /// The iterations of the models that played.
    pub models: Vec<u32>,
}

/// A position with what search made of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sample {
    /// Moves played before it.
    pub ply: u16,
    /// Whether the first player is to move.
    pub first_to_move: bool,
    /// The mover's chance to win less their chance to lose.
    pub value: f32,
    /// The chance of a draw.
    pub draw: f32,
    /// The KL divergence of the policy from the network's prior.
    pub surprise: f32,
    /// The packed input.
    pub input: Vec<u8>,
    /// Every legal move with its probability.
    pub policy: Vec<(u16, f32)>,
}

fn sample_count(ending: Ending, moves: usize, samples: usize) -> u64 {
    if ending == Ending::Recorded && samples == 0 { moves as u64 } else { samples as u64 }
}

impl GameRecord {
    /// Its part of a shard's counts.
    pub fn tally(&self) -> Tally {
        Tally {
            games: 1,
            samples: sample_count(self.ending, self.moves.len(), self.samples.len()),
            plies: self.moves.len() as u64,
            first_wins: (self.result == Some(1)).into(),
            second_wins: (self.result == Some(-1)).into(),
            ..Tally::default()
        }
    }

    fn pack(&self, body: &mut Vec<u8>) {
        let push = |body: &mut Vec<u8>, number: u16| body.extend(number.to_le_bytes());
        let fraction = |share: f32| (share * UNIT + 0.5) as u16;
        body.extend([self.result.map_or(UNKNOWN_RESULT, |result| result as u8), self.ending as u8]);
        for count in [self.moves.len(), self.samples.len(), self.start.len()] {
            push(body, count.try_into().expect("a game is within the format's limits"));
        }
        body.extend(self.start.as_bytes());
        self.moves.iter().for_each(|&played| push(body, played));
        for sample in &self.samples {
            let (value, surprise) = ((sample.value * f32::from(i16::MAX)).round() as i16, sample.surprise * NAT);
            for number in [sample.policy.len() as u16, sample.ply, value as u16, fraction(sample.draw), surprise as u16]
            {
                push(body, number);
            }
            body.push(u8::from(!sample.first_to_move));
            body.extend(&sample.input);
            for &(legal, share) in &sample.policy {
                push(body, legal);
                push(body, fraction(share));
            }
        }
    }
}

/// Packs games into a shard. `work` is what it took to play them.
pub fn encode(origin: &Origin, games: &[GameRecord], work: Tally) -> Vec<u8> {
    Shard::new(origin, games, work).to_bytes()
}

/// Reads the header from the start of a shard, and returns it with the rest of the bytes.
pub fn read_header(bytes: &[u8]) -> Result<(Header, &[u8]), String> {
    let (length, rest) = bytes.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk).ok_or("is not a shard")?;
    let (header, body) = rest.split_at_checked(u32::from_le_bytes(*length) as usize).ok_or("is cut short")?;
    Ok((envelope::open(header)?, body))
}

/// A shard that has passed every check. Its samples stay packed.
pub struct Shard {
    /// What it says about itself.
    pub header: Header,
    body: Vec<u8>,
    games: Vec<GameIndex>,
}

/// Where a game lies in its shard.
pub struct GameIndex {
    /// See [`GameRecord::result`].
    pub result: Option<i8>,
    /// See [`GameRecord::ending`].
    pub ending: Ending,
    /// The places of its samples, for [`Shard::sample`].
    pub samples: Vec<u32>,
    start: std::ops::Range<usize>,
    moves: std::ops::Range<usize>,
}

impl GameIndex {
    /// How many moves it has.
    pub fn plies(&self) -> usize {
        self.moves.len() / 2
    }
}

/// A sample, read in place.
#[derive(Clone, Copy)]
pub struct PackedSample<'a> {
    head: &'a [u8],
    /// The packed input.
    pub input: &'a [u8],
    policy: &'a [u8],
}

fn number_at(bytes: &[u8], index: usize) -> u16 {
    u16::from_le_bytes([bytes[2 * index], bytes[2 * index + 1]])
}

impl<'a> PackedSample<'a> {
    fn split(bytes: &'a [u8], input_bytes: usize) -> Option<(PackedSample<'a>, &'a [u8])> {
        let (head, rest) = bytes.split_at_checked(SAMPLE_HEAD)?;
        let (input, rest) = rest.split_at_checked(input_bytes)?;
        let (policy, rest) = rest.split_at_checked(4 * usize::from(number_at(head, 0)))?;
        Some((PackedSample { head, input, policy }, rest))
    }

    /// See [`Sample::ply`].
    pub fn ply(self) -> u16 {
        number_at(self.head, 1)
    }

    /// See [`Sample::value`].
    pub fn value(self) -> f32 {
        f32::from(number_at(self.head, 2) as i16) / f32::from(i16::MAX)
    }

    /// See [`Sample::draw`].
    pub fn draw(self) -> f32 {
        f32::from(number_at(self.head, 3)) / UNIT
    }

    /// See [`Sample::first_to_move`].
    pub fn first_to_move(self) -> bool {
        self.head[10] == 0
    }

    /// See [`Sample::surprise`].
    pub fn surprise(self) -> f32 {
        f32::from(number_at(self.head, 4)) / NAT
    }

    /// See [`Sample::policy`].
    pub fn policy(self) -> impl ExactSizeIterator<Item = (u16, f32)> + 'a {
        self.policy.chunks_exact(4).map(|entry| (number_at(entry, 0), f32::from(number_at(entry, 1)) / UNIT))
    }
}

impl Shard {
    /// A shard of these games, which must fit `origin`.
    pub fn new(origin: &Origin, games: &[GameRecord], work: Tally) -> Shard {
        let mut body = Vec::new();
        games.iter().for_each(|game| game.pack(&mut body));
        body.shrink_to_fit();
        let mut models: Vec<u32> = games.iter().flat_map(|game| game.models.iter().copied()).collect();
        models.sort_unstable();
        models.dedup();
        models.truncate(MOST_MODELS);
        let header = Header {
            origin: origin.clone(),
            id: crate::unique_name(),
            models,
            tally: games.iter().map(GameRecord::tally).chain([work]).sum(),
            body_bytes: body.len(),
            body_crc32: crc32fast::hash(&body),
        };
        Shard { header, games: index(&body, origin).expect("the games fit their origin"), body }
    }

    /// The stored form.
    pub fn to_bytes(&self) -> Vec<u8> {
        let header = envelope::seal(&self.header);
        let compressed = zstd::bulk::compress(&self.body, 3).expect("compressing memory cannot fail");
        [MAGIC, &(header.len() as u32).to_le_bytes()[..], &header, &compressed].concat()
    }

    /// The games as they are packed.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// Unpacks and checks a shard. The error completes a sentence that starts with the shard's name.
    pub fn decode(bytes: &[u8]) -> Result<Shard, String> {
        let (header, compressed) = read_header(bytes)?;
        if header.body_bytes > BODY_LIMIT {
            return Err("is larger than 1 GiB unpacked".into());
        }
        let body =
            zstd::bulk::decompress(compressed, header.body_bytes).map_err(|error| format!("is damaged: {error}"))?;
        if crc32fast::hash(&body) != header.body_crc32 {
            return Err("is damaged: its checksum is wrong".into());
        }
        let games = index(&body, &header.origin).ok_or("is damaged: its games are malformed")?;
        let samples = games.iter().map(|game| sample_count(game.ending, game.plies(), game.samples.len())).sum();
        if (games.len() as u64, samples) != (header.tally.games, header.tally.samples) {
            return Err("is damaged: its counts are wrong".into());
        }
        Ok(Shard { header, body, games })
    }

    /// The games.
    pub fn games(&self) -> &[GameIndex] {
        &self.games
    }

    /// The moves of one of the games.
    pub fn moves(&self, game: &GameIndex) -> impl Iterator<Item = u16> {
        self.body[game.moves.clone()].chunks_exact(2).map(|bytes| number_at(bytes, 0))
    }

    /// See [`GameRecord::start`].
    pub fn start(&self, game: &GameIndex) -> &str {
        str::from_utf8(&self.body[game.start.clone()]).expect("it was indexed")
    }

    /// The sample at one of [`GameIndex::samples`].
    pub fn sample(&self, place: u32) -> PackedSample<'_> {
        PackedSample::split(&self.body[place as usize..], self.header.origin.input_bytes).expect("it was indexed").0
    }
}

fn index(body: &[u8], origin: &Origin) -> Option<Vec<GameIndex>> {
    let (mut games, mut rest) = (Vec::new(), body);
    while !rest.is_empty() {
        let (head, after_head) = rest.split_at_checked(GAME_HEAD)?;
        let result = match head[0] {
            UNKNOWN_RESULT => None,
            result => Some(Some(result as i8).filter(|result| (-1..=1).contains(result))?),
        };
        let ending = *[Ending::Rules, Ending::Resigned, Ending::Recorded].get(usize::from(head[1]))?;
        let (text, after_start) = after_head.split_at_checked(number_at(head, 3).into())?;
        str::from_utf8(text).ok()?;
        rest = after_start.get(2 * usize::from(number_at(head, 1))..)?;
        let start = body.len() - after_head.len()..body.len() - after_start.len();
        let moves = start.end..body.len() - rest.len();
        let mut samples = Vec::with_capacity(number_at(head, 2).into());
        for _ in 0..number_at(head, 2) {
            samples.push((body.len() - rest.len()) as u32);
            let (sample, after) = PackedSample::split(rest, origin.input_bytes)?;
            if sample.policy.is_empty() || sample.policy().any(|(legal, _)| usize::from(legal) >= origin.moves) {
                return None;
            }
            rest = after;
        }
        games.push(GameIndex { result, ending, samples, start, moves });
    }
    Some(games)
}
