// SPDX-License-Identifier: GPL-2.0

//! The LSPs or the stages that need a look, each listed once.

#[derive(Default)]
pub struct Marks {
    is_marked: Vec<bool>,
    list: Vec<usize>,
}

impl Marks {
    /// For so many items, none of which is marked.
    pub fn new(count: usize) -> Self {
        Self {
            is_marked: vec![false; count],
            list: Vec::new(),
        }
    }

    pub fn mark(&mut self, item: usize) {
        if !std::mem::replace(&mut self.is_marked[item], true) {
            self.list.push(item);
        }
    }

    pub fn take(&mut self) -> Option<usize> {
        self.list
            .pop()
            .inspect(|&item| self.is_marked[item] = false)
    }
}
