//! The games that ship with Kumite.

mod chess;
mod connect_four;
mod go;
mod othello;
mod oware;
mod tic_tac_toe;

pub use chess::{Chess, ChessRecorder};
pub use connect_four::ConnectFour;
pub use go::Go;
pub use othello::Othello;
pub use oware::Oware;
pub use tic_tac_toe::TicTacToe;
