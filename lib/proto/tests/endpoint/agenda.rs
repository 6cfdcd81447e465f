// SPDX-License-Identifier: GPL-2.0

use proptest::prelude::*;
use proto::agenda::{Agenda, Cell, Window};
use proto::time::NEVER;

proptest! {
    #![proptest_config(crate::seeded(100))]

    #[test]
    fn the_first_is_the_earliest(
        changes in prop::collection::vec((0..37u16, prop_oneof![0..50u64, Just(NEVER)]), 0..300),
    ) {
        let mut cells: Vec<Cell> = (0..37).map(Cell::idle).collect();
        let (mut agenda, mut model) = (Agenda(&mut cells), [NEVER; 37]);
        for (item, due) in changes {
            agenda.set(item, Window::at(due));
            model[usize::from(item)] = due;
            let (first, window) = agenda.first();
            prop_assert_eq!(Some(&window.due), model.iter().min());
            prop_assert_eq!(window.due, model[usize::from(first)]);
        }
    }
}
