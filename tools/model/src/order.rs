// SPDX-License-Identifier: GPL-2.0

//! The order in which to work out the stages, so that each comes after those that feed it.

/// Orders the numbers below `count` so that the first of each pair in `feeds` comes before the
/// second. That cannot hold for every pair where the pairs form a circle.
pub fn upstream_first(count: usize, feeds: impl Iterator<Item = [usize; 2]>) -> Vec<usize> {
    let (mut fed, mut waits_for) = (vec![Vec::new(); count], vec![0usize; count]);
    for [from, to] in feeds {
        fed[from].push(to);
        waits_for[to] += 1;
    }
    let mut ready: Vec<usize> = (0..count).filter(|&each| waits_for[each] == 0).collect();
    let (mut order, mut done) = (Vec::new(), vec![false; count]);
    let mut any = 0..count;
    while let Some(next) = ready.pop().or_else(|| any.find(|&each| !done[each])) {
        done[next] = true;
        order.push(next);
        for &to in &fed[next] {
            waits_for[to] -= 1;
            if waits_for[to] == 0 && !done[to] {
                ready.push(to);
            }
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_is_followed_and_a_circle_is_broken_once() {
        let order = |feeds: &[[usize; 2]]| upstream_first(3, feeds.iter().copied());
        assert_eq!(order(&[[2, 0], [0, 1], [2, 0]]), [2, 0, 1]);
        assert_eq!(order(&[[2, 1], [1, 0], [0, 2]]), [0, 2, 1]);
    }
}
