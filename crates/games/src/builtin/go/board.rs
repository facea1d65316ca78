//! Stones on a board, and the chains that they form. Points are numbered row by row from the top left.

use rand::RngExt;

use crate::{Side, random_stream};

pub const LARGEST: usize = 19;
const MOST_POINTS: usize = LARGEST * LARGEST;

/// A set of points.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Points(pub [u64; MOST_POINTS.div_ceil(64)]);

impl Points {
    pub fn has(&self, point: usize) -> bool {
        self.0[point / 64] >> (point % 64) & 1 == 1
    }

    pub fn add(&mut self, point: usize) {
        self.0[point / 64] |= 1 << (point % 64);
    }

    pub fn count(&self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        let bits = |(word, at): (u64, usize)| crate::grid::set_bits(word.into()).map(move |bit| 64 * at + bit);
        self.0.into_iter().zip(0..).flat_map(bits)
    }
}

/// The stones of both sides.
#[derive(Clone, Copy, Default)]
pub struct Stones {
    pub of: [Points; 2],
    pub hash: u64,
}

impl Stones {
    pub fn at(&self, point: usize) -> Option<Side> {
        [Side::First, Side::Second].into_iter().find(|side| self.of[side.index()].has(point))
    }
}

/// Connected points that hold the same thing: stones of one side, or nothing.
#[derive(Clone, Copy, Default)]
pub struct Region {
    pub points: Points,
    /// The empty points next to a chain.
    pub liberties: Points,
    /// Which sides have a stone next to it.
    pub touches: [bool; 2],
}

/// The shape of a board of one size.
pub struct Board {
    pub size: usize,
    neighbours: Vec<Vec<u16>>,
    diagonals: Vec<Vec<u16>>,
    keys: Vec<[u64; 2]>,
}

impl Board {
    pub fn new(size: usize) -> Board {
        let around = |steps: [(isize, isize); 4]| {
            let of_point = |point: usize| {
                let within = |line: usize, step| line.checked_add_signed(step).filter(|&line| line < size);
                let step =
                    |(down, right)| Some((within(point / size, down)? * size + within(point % size, right)?) as u16);
                steps.into_iter().filter_map(step).collect()
            };
            (0..size * size).map(of_point).collect()
        };
        let mut random = random_stream(&[]);
        Board {
            size,
            neighbours: around([(-1, 0), (0, -1), (0, 1), (1, 0)]),
            diagonals: around([(-1, -1), (-1, 1), (1, -1), (1, 1)]),
            keys: (0..size * size).map(|_| random.random()).collect(),
        }
    }

    pub fn points(&self) -> usize {
        self.size * self.size
    }

    pub fn neighbours(&self, point: usize) -> impl Iterator<Item = usize> {
        self.neighbours[point].iter().map(|&near| near.into())
    }

    pub fn key(&self, point: usize, side: Side) -> u64 {
        self.keys[point][side.index()]
    }

    /// The region of a point. With `until_liberty`, the search ends at the first liberty that it finds.
    pub fn region(&self, stones: &Stones, start: usize, until_liberty: bool) -> Region {
        let (content, mut region) = (stones.at(start), Region::default());
        let (mut stack, mut height) = ([0_u16; MOST_POINTS], 1);
        stack[0] = start as u16;
        region.points.add(start);
        while height > 0 {
            height -= 1;
            for near in self.neighbours(stack[height].into()) {
                match stones.at(near) {
                    same if same == content && region.points.has(near) => {}
                    same if same == content => {
                        region.points.add(near);
                        stack[height] = near as u16;
                        height += 1;
                    }
                    Some(side) => region.touches[side.index()] = true,
                    None => {
                        region.liberties.add(near);
                        if until_liberty {
                            return region;
                        }
                    }
                }
            }
        }
        region
    }

    /// Puts a stone down, and removes the chains that it captures.
    pub fn place(&self, stones: &mut Stones, point: usize, side: Side) {
        self.toggle(stones, point, side);
        for near in self.neighbours(point) {
            if stones.at(near) == Some(side.other()) {
                let chain = self.region(stones, near, true);
                if chain.liberties == Points::default() {
                    chain.points.iter().for_each(|captured| self.toggle(stones, captured, side.other()));
                }
            }
        }
    }

    fn toggle(&self, stones: &mut Stones, point: usize, side: Side) {
        stones.of[side.index()].0[point / 64] ^= 1 << (point % 64);
        stones.hash ^= self.key(point, side);
    }

    /// For each point, the liberties of the chain on it, up to 255. An empty point has 0.
    pub fn liberties(&self, stones: &Stones) -> [u8; MOST_POINTS] {
        let mut liberties = [0; MOST_POINTS];
        for point in stones.of.into_iter().flat_map(Points::iter) {
            if liberties[point] == 0 {
                let chain = self.region(stones, point, false);
                let count = chain.liberties.count().min(255) as u8;
                chain.points.iter().for_each(|member| liberties[member] = count);
            }
        }
        liberties
    }

    /// Each side's area: its stones, and the empty points that reach only those.
    pub fn areas(&self, stones: &Stones) -> [Points; 2] {
        let (mut areas, mut counted) = (stones.of, Points::default());
        for point in 0..self.points() {
            if stones.at(point).is_none() && !counted.has(point) {
                let space = self.region(stones, point, false);
                for member in space.points.iter() {
                    counted.add(member);
                    if space.touches[0] != space.touches[1] {
                        areas[usize::from(space.touches[1])].add(member);
                    }
                }
            }
        }
        areas
    }

    /// Whether an empty point is surrounded by `side`, with at most one bad diagonal, and none on the edge.
    /// A diagonal is bad if the opponent has it, or it is empty and no true eye itself.
    pub fn is_true_eye(&self, stones: &Stones, point: usize, side: Side) -> bool {
        // Eyes can vouch for each other in a ring, so this starts from all that are surrounded and strikes out.
        let is_surrounded = |point: usize| self.neighbours(point).all(|near| stones.of[side.index()].has(near));
        if !is_surrounded(point) {
            return false;
        }
        let mut eyes = vec![point];
        let mut next = 0;
        while let Some(&eye) = eyes.get(next) {
            let linked = self.diagonals[eye].iter().map(|&corner| usize::from(corner));
            let fresh: Vec<_> =
                linked.filter(|&at| stones.at(at).is_none() && is_surrounded(at) && !eyes.contains(&at)).collect();
            eyes.extend(fresh);
            next += 1;
        }
        let is_false = |eye: usize, eyes: &[usize]| {
            let is_bad = |&&corner: &&u16| {
                stones.at(corner.into()).map_or(!eyes.contains(&corner.into()), |owner| owner != side)
            };
            self.diagonals[eye].iter().filter(is_bad).count() > usize::from(self.diagonals[eye].len() == 4)
        };
        while let Some(at) = eyes.iter().position(|&eye| is_false(eye, &eyes)) {
            eyes.swap_remove(at);
        }
        eyes.contains(&point)
    }
}
