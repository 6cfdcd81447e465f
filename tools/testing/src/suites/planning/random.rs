// SPDX-License-Identifier: GPL-2.0

//! Scenarios with random weather, loads and outages.

const SECONDS: u32 = 8;

/// The text of the scenario that `seed` stands for. It is small, so that the lab is quick.
pub fn any_scenario(seed: u64) -> String {
    let mut dice = fastrand::Rng::with_seed(seed);
    let mut steps = |first: u32, count: u32, range: std::ops::RangeInclusive<u32>| {
        let mut points = vec![[0.0, f64::from(first)]];
        for step in 0..count {
            let at = 0.5
                + (f64::from(step) + 0.8 * dice.f64()) * f64::from(SECONDS - 1) / f64::from(count);
            points.push([
                (at * 100.0).round() / 100.0,
                f64::from(dice.u32(range.clone())),
            ]);
        }
        format!("{points:?}")
    };
    let (working, protection) = (steps(14, 4, 2..=14), steps(14, 1, 4..=14));
    let loads = [3, 2, 4].map(|first| steps(first, 1, 1..=4));
    let cut_at = dice.u32(1..SECONDS);
    let cuts = ["", &format!("cuts = [[{cut_at}, {}]]", cut_at + 2)].map(String::from);
    let [of_working, of_protection] = [(); 2].map(|()| &cuts[usize::from(dice.u32(..3) == 0)]);
    let mut text = format!(
        "seed = {seed}\nduration_s = {SECONDS}\nends = {{ wtr_s = 1, bfd_interval_ms = 10 }}\n\
         [working]\nrates = {working}\n{of_working}\n[protection]\nrates = {protection}\n{of_protection}\n"
    );
    for load in loads {
        text += &format!("[[lsp]]\nload = {load}\npriority = {}\n", dice.u32(..3));
    }
    text
}
