//! Every command of `kumite`, with Hex among the games.

mod hex;

fn main() {
    kumite::main(kumite::games::Catalog::builtin().with::<hex::Hex>())
}
