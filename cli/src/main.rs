//! The `kumite` program, with the built-in games.

fn main() {
    kumite::main(kumite::games::Catalog::builtin())
}
