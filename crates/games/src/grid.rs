//! Notation and pictures that games on a grid share.

use crate::Side;

/// The name of a cell: `a1` is the top left, `b1` the next to its right.
pub fn cell_name(width: usize, cell: usize) -> String {
    format!("{}{}", column_letter(cell % width), cell / width + 1)
}

/// `a` for column 0.
pub fn column_letter(column: usize) -> char {
    char::from(b'a' + column as u8)
}

/// `X` for the first player, `O` for the second, a dot for nobody.
pub fn stone(is_of: impl Fn(Side) -> bool) -> char {
    [(Side::First, 'X'), (Side::Second, 'O')].into_iter().find(|&(side, _)| is_of(side)).map_or('.', |(_, sign)| sign)
}

/// A board under its column labels, with a label before each row. `mark` gives the sign of each cell.
pub fn picture(columns: &[String], rows: &[String], mark: impl Fn(usize) -> char) -> String {
    let line = |label: &str, cells: String| format!("{label:>2}{cells}\n");
    let mut text = line("", columns.iter().map(|label| format!("{label:>3}")).collect());
    for (row, label) in rows.iter().enumerate() {
        let marks = (0..columns.len()).map(|column| format!("{:>3}", mark(row * columns.len() + column)));
        text += &line(label, marks.collect());
    }
    text
}

/// A [`picture`] labelled to match [`cell_name`].
pub fn lettered_picture(height: usize, width: usize, mark: impl Fn(usize) -> char) -> String {
    let columns: Vec<_> = (0..width).map(|column| column_letter(column).to_string()).collect();
    let rows: Vec<_> = (1..=height).map(|row| row.to_string()).collect();
    picture(&columns, &rows, mark)
}

/// The indices of the set bits, in rising order.
pub fn set_bits(mut bits: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}
