// SPDX-License-Identifier: GPL-2.0

//! Emulated network cards. They come in pairs, each on a hub of its own with no way out.

use anyhow::{ensure, Context, Result};
use scenario::Card;
use text::value::Words;

/// The guest's command that plugs and unplugs them.
pub(super) const COMMAND: &str = include_str!("cards.sh");

/// The PCI slots from this one on are free for cards, eight to a slot.
const FIRST_SLOT: usize = 8;
const FUNCTIONS: usize = 8;
/// As many as 16 slots hold.
const MOST_PAIRS: usize = 64;

/// A guest's cards.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cards {
    pub(super) kind: Card,
    pairs: usize,
}

/// The kind that `MWLB_CARD` names.
pub fn card_from_env() -> Result<Card> {
    let name = std::env::var("MWLB_CARD").unwrap_or_default();
    let known = Card::WORDS
        .iter()
        .find(|word| word.0 == name)
        .map(|word| word.1);
    known
        .or(name.is_empty().then_some(Card::Veth))
        .with_context(|| format!("no card is called '{name}': choose veth, e1000e or virtio"))
}

impl Cards {
    /// Enough for any of the networks that tests and people build by hand.
    pub const USUAL_PAIRS: usize = 6;

    pub fn new(kind: Card, pairs: usize) -> Result<Self> {
        ensure!(
            pairs <= MOST_PAIRS,
            "{pairs} cables with cards, and the lab's limit is {MOST_PAIRS}; use card = \"veth\""
        );
        Ok(Self { kind, pairs })
    }

    /// QEMU's options for them.
    pub(super) fn options(self) -> String {
        let device = match self.kind {
            Card::Veth => return String::new(),
            Card::E1000e => "e1000e",
            // By default it sends from a thread of the host, which the guest's clock would outrun.
            Card::Virtio => "virtio-net-pci,ioeventfd=off,tx=timer,x-txtimer=10000",
        };
        let card = |index: usize| {
            let (slot, function) = (FIRST_SLOT + index / FUNCTIONS, index % FUNCTIONS);
            format!(
                "-netdev hubport,id=card{index},hubid={} -device {device},netdev=card{index},\
                 addr={slot:x}.{function},multifunction=on,romfile= ",
                index / 2
            )
        };
        (0..2 * self.pairs).map(card).collect()
    }
}
