//! Chess, with the input planes and move indices of Leela Chess Zero (its input format 1).

mod moves;
mod notation;
mod recorded;

use cozy_chess::{BitBoard, Board, Color, Piece, Rank, Square, get_pawn_attacks, util::display_uci_move};

use crate::{Game, Layout, Move, NoOptions, Outcome, Planes, PolicyLayout, Proof, Side, Transcript};
use moves::{KINDS, MOVES, MoveTable};
pub use recorded::ChessRecorder;

/// Positions that the network sees, the present one included.
const HISTORY: usize = 8;
/// Six kinds of piece for each side, and whether the position had occurred before.
const PLANES_A_POSITION: usize = 13;
/// The fifty-move rule ends every game within this many plies.
const LONGEST_GAME: usize = 12_700;

/// Chess. Moves are written as in UCI. A draw that could be claimed, by repetition or fifty moves, is taken at once.
pub struct Chess {
    table: MoveTable,
}

/// A chess position.
pub struct State {
    board: Board,
    /// The newest first. Before the start they are empty.
    history: [Snapshot; HISTORY],
    /// The key of each position since the last capture or pawn move, the present one included.
    keys: Vec<u64>,
    outcome: Option<Outcome>,
}

impl Clone for State {
    fn clone(&self) -> State {
        State { board: self.board.clone(), keys: self.keys.clone(), ..*self }
    }

    /// Search does this for each simulation, and the derived one would allocate.
    fn clone_from(&mut self, source: &State) {
        self.keys.clone_from(&source.keys);
        *self = State { board: source.board.clone(), keys: std::mem::take(&mut self.keys), ..*source };
    }
}

#[derive(Clone, Copy, Default)]
struct Snapshot {
    pieces: [BitBoard; Piece::NUM],
    colours: [BitBoard; Color::NUM],
    repeated: bool,
}

fn side(colour: Color) -> Side {
    if colour == Color::White { Side::First } else { Side::Second }
}

/// What makes two positions the same. The right to capture en passant counts only if the capture is legal.
fn repetition_key(board: &Board) -> u64 {
    let mover = board.side_to_move();
    let can_capture = |file| {
        let to = Square::new(file, Rank::Sixth.relative_to(mover));
        let pawns = get_pawn_attacks(to, !mover) & board.colored_pieces(mover, Piece::Pawn);
        pawns.into_iter().any(|from| board.is_legal(cozy_chess::Move { from, to, promotion: None }))
    };
    if board.en_passant().is_some_and(can_capture) { board.hash() } else { board.hash_without_ep() }
}

/// Whether no series of moves can mate: a lone knight, or only bishops on one colour of square.
fn lacks_material(board: &Board) -> bool {
    let (men, bishops) = (board.occupied() - board.pieces(Piece::King), board.pieces(Piece::Bishop));
    let one_colour = bishops.is_subset(BitBoard::DARK_SQUARES) || bishops.is_disjoint(BitBoard::DARK_SQUARES);
    men == bishops && one_colour || men == board.pieces(Piece::Knight) && men.len() == 1
}

/// Mate or stalemate.
fn outcome_without_moves(board: &Board) -> Option<Outcome> {
    let ending = || if board.checkers().is_empty() { Outcome::Draw } else { Outcome::Win(side(!board.side_to_move())) };
    (!board.generate_moves(|_| true)).then(ending)
}

impl State {
    fn new(board: Board) -> State {
        let mut state = State { board, history: Default::default(), keys: Vec::new(), outcome: None };
        state.arrive();
        state
    }

    /// A network has seen an empty history only at the start, so like Leela this repeats the position into the past.
    fn with_guessed_past(board: Board) -> State {
        let mut state = State::new(board);
        if state.board.same_position(&Board::startpos()) {
            return state;
        }
        let (mut before, last_mover) = (state.history[0], !state.board.side_to_move());
        // History is the only way in which the planes show a capture en passant.
        if let Some(file) = state.board.en_passant() {
            let step =
                [Rank::Second, Rank::Fourth].map(|rank| Square::new(file, rank.relative_to(last_mover)).bitboard());
            before.pieces[Piece::Pawn as usize] ^= step[0] | step[1];
            before.colours[last_mover as usize] ^= step[0] | step[1];
        }
        state.history[1..].fill(before);
        state
    }

    fn play(&mut self, legal: cozy_chess::Move) {
        self.board.play_unchecked(legal);
        self.arrive();
    }

    /// Notes the position that the board has just reached.
    fn arrive(&mut self) {
        let (board, key) = (&self.board, repetition_key(&self.board));
        if board.halfmove_clock() == 0 {
            self.keys.clear();
        }
        let earlier = self.keys.iter().filter(|&&other| other == key).count();
        self.keys.push(key);
        self.history.copy_within(..HISTORY - 1, 1);
        let (pieces, colours) =
            (Piece::ALL.map(|piece| board.pieces(piece)), Color::ALL.map(|colour| board.colors(colour)));
        self.history[0] = Snapshot { pieces, colours, repeated: earlier > 0 };
        let is_drawn = earlier >= 2 || board.halfmove_clock() >= 100 || lacks_material(board);
        self.outcome = outcome_without_moves(board).or(is_drawn.then_some(Outcome::Draw));
    }
}

impl Game for Chess {
    const NAME: &'static str = "chess";
    const TRANSCRIPT_FORMAT: &'static str = "pgn";
    type Options = NoOptions;
    type State = State;

    fn new(_: &NoOptions) -> Result<Self, String> {
        Ok(Chess { table: MoveTable::new() })
    }

    /// Cells are squares in the mover's view, from their own first rank: cell 0 is White's `a1`, or Black's `a8`.
    fn layout(&self) -> Layout {
        Layout {
            height: 8,
            width: 8,
            planes: HISTORY * PLANES_A_POSITION,
            levels: vec![1.0, 1.0, 1.0, 1.0, 1.0, 1.0 / 99.0, 1.0, 1.0],
            moves: MOVES,
            policy: PolicyLayout::Placed { kinds: KINDS, places: self.table.places(), routes: self.table.routes() },
            max_plies: LONGEST_GAME,
        }
    }

    fn start(&self) -> State {
        State::new(Board::startpos())
    }

    fn mover(&self, state: &State) -> Side {
        side(state.board.side_to_move())
    }

    fn outcome(&self, state: &State) -> Option<Outcome> {
        state.outcome
    }

    fn legal_moves(&self, state: &State, moves: &mut Vec<Move>) {
        state.board.generate_moves(|of_piece| {
            moves.extend(of_piece.into_iter().map(|legal| self.table.index(&state.board, legal)));
            false
        });
    }

    fn play(&self, state: &mut State, chosen: Move) {
        state.play(self.table.decode(&state.board, chosen));
    }

    fn encode(&self, state: &State, planes: &mut Planes<'_>) {
        let (board, mover) = (&state.board, state.board.side_to_move());
        for (snapshot, first) in state.history.iter().zip((0..).step_by(PLANES_A_POSITION)) {
            let men =
                [mover, !mover].map(|colour| snapshot.pieces.map(|kind| kind & snapshot.colours[colour as usize]));
            let repeated = if snapshot.repeated { BitBoard::FULL } else { BitBoard::EMPTY };
            for (plane, squares) in (first..).zip(men.into_iter().flatten().chain([repeated])) {
                planes.set_word(plane, 0, if mover == Color::White { squares.0 } else { squares.0.swap_bytes() });
            }
        }
        let [own, other] = [mover, !mover].map(|colour| board.castle_rights(colour));
        let [a, b, c, d] = [own.long, own.short, other.long, other.short].map(|rook| u8::from(rook.is_some()));
        let levels = [a, b, c, d, u8::from(mover == Color::Black), board.halfmove_clock(), 0, 1];
        levels.into_iter().enumerate().for_each(|(index, value)| planes.level(index, value));
    }

    fn move_name(&self, state: &State, chosen: Move) -> String {
        display_uci_move(&state.board, self.table.decode(&state.board, chosen)).to_string()
    }

    fn draw(&self, state: &State) -> String {
        notation::picture(&state.board)
    }

    /// The lead in material, in pawns.
    fn appraise(&self, state: &State, viewer: Side) -> f32 {
        let material = |colour| {
            let worth = |(piece, worth): (Piece, u32)| worth * state.board.colored_pieces(colour, piece).len();
            Piece::ALL.into_iter().zip([1, 3, 3, 5, 9]).map(worth).sum::<u32>() as f32
        };
        (material(Color::White) - material(Color::Black)) * viewer.sign()
    }

    /// Reads what follows `position` in UCI. Only mate and stalemate end the game there: draws are the GUI's to call.
    fn set_up(&self, text: &str) -> Result<State, String> {
        notation::uci_position(text)
    }

    fn transcribe(&self, transcript: &Transcript) -> String {
        notation::pgn(self, transcript)
    }

    fn foresee(&self, state: &State, chosen: Move) -> Option<Proof> {
        let mut board = state.board.clone();
        board.play_unchecked(self.table.decode(&state.board, chosen));
        let mate = (!board.checkers().is_empty()).then(|| outcome_without_moves(&board)).flatten();
        mate.map(|outcome| Proof { outcome, plies: 0 })
    }

    fn defaults(&self) -> serde_json::Value {
        serde_json::json!({
            "network": {"resnet": {"blocks": 4, "channels": 48}},
            "selfPlay": {
                "cacheEntries": 16384,
                "openingMoves": 4,
                "search": {"simulations": 24, "algorithm": {"gumbel": {"candidates": 8, "valueScale": 0.4}}},
            },
            "iteration": {"samples": 10_000},
            "window": {"samples": 1_000_000},
            "training": {
                "steps": {"reuse": 2},
                "optimizer": {"adamw": {"learningRate": 0.002}},
                "valueTarget": {"lookahead": {"searchWeight": 0.1}},
            },
            "arena": {"games": 16},
        })
    }
}
