//! The shard format: finished games with their samples.

use serde::{Deserialize, Serialize};

use crate::envelope;

const MAGIC: &[u8; 8] = b"KUMSHARD";
/// The most bytes that magic, length and header take together, so that one short read gets them.
pub(crate) const HEADER_LIMIT: usize = 8192;
/// The most bytes that a shard's games may take once decompressed.
pub const BODY_LIMIT: usize = 1 << 30;
const MOST_MODELS: usize = 256;
const SAMPLE_HEAD: usize = 9;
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
    /// The games in it.
    pub games: u64,
    /// The samples in it.
    pub samples: u64,
    /// The time that its worker played since its last shard.
    pub seconds: f64,
    body_bytes: usize,
    body_crc32: u32,
}

/// A finished game.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GameRecord {
    /// Every move from the start, the random ones too.
    pub moves: Vec<u16>,
    /// 1 if the first player won, -1 if the second did, 0 for a draw.
    pub result: i8,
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
    /// The packed input.
    pub input: Vec<u8>,
    /// Every legal move with its probability.
    pub policy: Vec<(u16, f32)>,
}

/// Packs games into a shard.
pub fn encode(origin: &Origin, games: &[GameRecord], seconds: f64) -> Vec<u8> {
    let mut body = Vec::new();
    let push = |body: &mut Vec<u8>, number: u16| body.extend(number.to_le_bytes());
    let fraction = |share: f32| (share * UNIT).round() as u16;
    for game in games {
        // The second byte says why the game ended. 0 is by the rules.
        body.extend([game.result as u8, 0]);
        push(&mut body, game.moves.len() as u16);
        push(&mut body, game.samples.len() as u16);
        game.moves.iter().for_each(|&played| push(&mut body, played));
        for sample in &game.samples {
            let value = (sample.value * f32::from(i16::MAX)).round() as i16;
            for number in [sample.policy.len() as u16, sample.ply, value as u16, fraction(sample.draw)] {
                push(&mut body, number);
            }
            body.push(u8::from(!sample.first_to_move));
            body.extend(&sample.input);
            for &(legal, share) in &sample.policy {
                push(&mut body, legal);
                push(&mut body, fraction(share));
            }
        }
    }
    let mut models: Vec<u32> = games.iter().flat_map(|game| game.models.iter().copied()).collect();
    models.sort_unstable();
    models.dedup();
    models.truncate(MOST_MODELS);
    let header = envelope::seal(&Header {
        origin: origin.clone(),
        id: crate::unique_name(),
        models,
        games: games.len() as u64,
        samples: games.iter().map(|game| game.samples.len() as u64).sum(),
        seconds,
        body_bytes: body.len(),
        body_crc32: crc32fast::hash(&body),
    });
    let compressed = zstd::bulk::compress(&body, 3).expect("compressing memory cannot fail");
    [MAGIC, &(header.len() as u32).to_le_bytes()[..], &header, &compressed].concat()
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
    pub result: i8,
    /// The places of its samples, for [`Shard::sample`].
    pub samples: Vec<u32>,
    moves: std::ops::Range<usize>,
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
        self.head[8] == 0
    }

    /// See [`Sample::policy`].
    pub fn policy(self) -> impl Iterator<Item = (u16, f32)> + 'a {
        self.policy.chunks_exact(4).map(|entry| (number_at(entry, 0), f32::from(number_at(entry, 1)) / UNIT))
    }
}

impl Shard {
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
        let samples: usize = games.iter().map(|game| game.samples.len()).sum();
        if (games.len() as u64, samples as u64) != (header.games, header.samples) {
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

    /// The sample at one of [`GameIndex::samples`].
    pub fn sample(&self, place: u32) -> PackedSample<'_> {
        PackedSample::split(&self.body[place as usize..], self.header.origin.input_bytes).expect("it was indexed").0
    }
}

fn index(body: &[u8], origin: &Origin) -> Option<Vec<GameIndex>> {
    let (mut games, mut rest) = (Vec::new(), body);
    while !rest.is_empty() {
        let (head, after_head) = rest.split_at_checked(6)?;
        let result = Some(head[0] as i8).filter(|result| (-1..=1).contains(result))?;
        rest = after_head.get(2 * usize::from(number_at(head, 1))..)?;
        let moves = body.len() - after_head.len()..body.len() - rest.len();
        let mut samples = Vec::with_capacity(number_at(head, 2).into());
        for _ in 0..number_at(head, 2) {
            samples.push((body.len() - rest.len()) as u32);
            let (sample, after) = PackedSample::split(rest, origin.input_bytes)?;
            if sample.policy.is_empty() || sample.policy().any(|(legal, _)| usize::from(legal) >= origin.moves) {
                return None;
            }
            rest = after;
        }
        games.push(GameIndex { result, samples, moves });
    }
    Some(games)
}
