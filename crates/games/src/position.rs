//! A game in progress, with the game's own types erased.

use std::{
    any::Any,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use rand::seq::IndexedRandom;

use crate::{Game, Move, Outcome, Planes, Proof, Random, Reckoning, Side};

/// Why some text is not a legal move.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum MoveError {
    /// No move is legal any more.
    #[error("{0:?} comes after the end of the game")]
    GameOver(String),
    /// The text names none of the legal moves.
    #[error("{text:?} is not a legal move; the legal moves are {}", legal.join(" "))]
    Illegal {
        /// What was given.
        text: String,
        /// What could have been.
        legal: Vec<String>,
    },
}

/// A state of some game, together with its rules.
pub struct Position(Box<dyn AnyState>);

impl Position {
    pub(crate) fn new<G: Game>(rules: &Arc<Watched<G>>, state: G::State) -> Position {
        Position(Box::new(Typed { rules: rules.clone(), state }))
    }

    /// Whose turn it is.
    pub fn mover(&self) -> Side {
        self.0.mover()
    }

    /// How the game ended, if it has.
    pub fn outcome(&self) -> Option<Outcome> {
        self.0.outcome()
    }

    /// Replaces the contents of `moves` by the legal moves: none once the game has ended.
    pub fn list_moves(&self, moves: &mut Vec<Move>) {
        moves.clear();
        if self.outcome().is_none() {
            self.0.legal_moves(moves);
        }
    }

    /// The legal moves, in a new list.
    pub fn moves(&self) -> Vec<Move> {
        let mut moves = Vec::new();
        self.list_moves(&mut moves);
        moves
    }

    /// A uniformly random legal move, unless the game has ended.
    pub fn random_move(&self, random: &mut Random) -> Option<Move> {
        self.moves().choose(random).copied()
    }

    /// Plays a move, which the caller has made sure is legal.
    pub fn play(&mut self, chosen: Move) {
        self.0.play(chosen);
    }

    /// See [`Game::foresee`].
    pub fn foresee(&self, chosen: Move) -> Option<Proof> {
        self.0.foresee(chosen)
    }

    /// Replaces the contents of `proofs` by what [`Position::foresee`] says of each move.
    pub fn foresee_each(&self, moves: &[Move], proofs: &mut Vec<Option<Proof>>) {
        proofs.clear();
        self.0.foresee_each(moves, proofs);
    }

    /// See [`Game::appraise`].
    pub fn appraise(&self, side: Side) -> f32 {
        self.0.appraise(side)
    }

    /// See [`Game::reckon`].
    pub fn reckon(&self) -> Option<Reckoning> {
        self.0.reckon()
    }

    /// Like [`Position::list_moves`], for a recorded game of chess or Go, whose players may go on past our end of it.
    pub fn list_continuations(&self, moves: &mut Vec<Move>) {
        moves.clear();
        self.0.legal_moves(moves);
    }

    /// Draws the input for a network.
    pub fn encode(&self, mut planes: Planes<'_>) {
        self.0.encode(&mut planes);
    }

    /// The notation of a legal move.
    pub fn move_name(&self, chosen: Move) -> String {
        self.0.move_name(chosen)
    }

    /// Plays a series of legal moves, and returns each one's mover and notation.
    pub fn play_named(&mut self, moves: &[Move]) -> Vec<(Side, String)> {
        let name_and_play = |&played: &Move| {
            let named = (self.mover(), self.move_name(played));
            self.play(played);
            named
        };
        moves.iter().map(name_and_play).collect()
    }

    /// The legal move that `text` names, in either case.
    pub fn parse_move(&self, text: &str) -> Result<Move, MoveError> {
        let moves = self.moves();
        if let Some(&found) = moves.iter().find(|&&legal| self.move_name(legal).eq_ignore_ascii_case(text)) {
            return Ok(found);
        }
        let text = text.chars().take(40).collect();
        if moves.is_empty() {
            return Err(MoveError::GameOver(text));
        }
        Err(MoveError::Illegal { text, legal: moves.iter().map(|&legal| self.move_name(legal)).collect() })
    }

    /// A picture for a terminal.
    pub fn draw(&self) -> String {
        self.0.draw()
    }
}

impl Clone for Position {
    fn clone(&self) -> Position {
        self.0.duplicate()
    }

    /// Reuses the allocation. Both positions must come from the same [`crate::Rules`].
    fn clone_from(&mut self, source: &Position) {
        self.0.assign(source.0.as_ref());
    }
}

trait AnyState: Any + Send {
    fn mover(&self) -> Side;
    fn outcome(&self) -> Option<Outcome>;
    fn legal_moves(&self, moves: &mut Vec<Move>);
    fn play(&mut self, chosen: Move);
    fn foresee(&self, chosen: Move) -> Option<Proof>;
    fn foresee_each(&self, moves: &[Move], proofs: &mut Vec<Option<Proof>>);
    fn appraise(&self, side: Side) -> f32;
    fn reckon(&self) -> Option<Reckoning>;
    fn encode(&self, planes: &mut Planes<'_>);
    fn move_name(&self, chosen: Move) -> String;
    fn draw(&self) -> String;
    fn duplicate(&self) -> Position;
    fn assign(&mut self, source: &dyn AnyState);
}

/// A game, and a flag that is up while its code runs, if someone is watching.
pub(crate) struct Watched<G> {
    pub game: Arc<G>,
    pub busy: Option<Arc<AtomicBool>>,
}

impl<G> Watched<G> {
    #[inline]
    fn ask<T>(&self, question: impl FnOnce(&G) -> T) -> T {
        self.busy.as_ref().inspect(|busy| busy.store(true, Ordering::Release));
        let answer = question(&self.game);
        self.busy.as_ref().inspect(|busy| busy.store(false, Ordering::Release));
        answer
    }
}

struct Typed<G: Game> {
    rules: Arc<Watched<G>>,
    state: G::State,
}

impl<G: Game> AnyState for Typed<G> {
    fn mover(&self) -> Side {
        self.rules.ask(|game| game.mover(&self.state))
    }

    fn outcome(&self) -> Option<Outcome> {
        self.rules.ask(|game| game.outcome(&self.state))
    }

    fn legal_moves(&self, moves: &mut Vec<Move>) {
        self.rules.ask(|game| game.legal_moves(&self.state, moves));
    }

    fn play(&mut self, chosen: Move) {
        self.rules.ask(|game| game.play(&mut self.state, chosen));
    }

    fn foresee(&self, chosen: Move) -> Option<Proof> {
        self.rules.ask(|game| game.foresee(&self.state, chosen))
    }

    fn foresee_each(&self, moves: &[Move], proofs: &mut Vec<Option<Proof>>) {
        self.rules.ask(|game| proofs.extend(moves.iter().map(|&chosen| game.foresee(&self.state, chosen))));
    }

    fn appraise(&self, side: Side) -> f32 {
        self.rules.game.appraise(&self.state, side)
    }

    fn reckon(&self) -> Option<Reckoning> {
        self.rules.game.reckon(&self.state)
    }

    fn encode(&self, planes: &mut Planes<'_>) {
        self.rules.ask(|game| game.encode(&self.state, planes));
    }

    fn move_name(&self, chosen: Move) -> String {
        self.rules.game.move_name(&self.state, chosen)
    }

    fn draw(&self) -> String {
        self.rules.game.draw(&self.state)
    }

    fn duplicate(&self) -> Position {
        Position::new(&self.rules, self.state.clone())
    }

    fn assign(&mut self, source: &dyn AnyState) {
        let source: &Self = (source as &dyn Any).downcast_ref().expect("both positions belong to one game");
        self.rules.ask(|_| self.state.clone_from(&source.state));
    }
}
