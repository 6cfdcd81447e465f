// SPDX-License-Identifier: GPL-2.0

//! The networks of these tests.

pub const METHODS: [&str; 6] = [
    "one-to-one",
    "facility",
    "notify",
    "reverse",
    "ordered",
    "detour",
];

pub fn link(from: impl std::fmt::Display, to: impl std::fmt::Display, keys: &str) -> String {
    let delay = if keys.contains("delay_ms") {
        ""
    } else {
        "delay_ms = 10"
    };
    format!("[[link]]\nends = ['{from}', '{to}']\nline_rate = 7\n{delay}\n{keys}\n")
}

/// The working path w0 to w`last`, beside a row p1 to p`last - 1` with a rung at each node. `keys`
/// gives the further keys of the link with a name, such as `w1-w2`. It carries 250 frames a second.
pub fn ladder(last: usize, lsp: &str, keys: impl Fn(&str) -> String) -> String {
    let p = |at: usize| format!("{}{at}", if at % last == 0 { 'w' } else { 'p' });
    let rails = (0..last).flat_map(|at| {
        [
            (format!("w{at}"), format!("w{}", at + 1)),
            (p(at), p(at + 1)),
        ]
    });
    let links = rails.chain((1..last).map(|at| (format!("w{at}"), p(at))));
    let links: String = links
        .map(|(a, b)| link(&a, &b, &keys(&format!("{a}-{b}"))))
        .collect();
    let working = Vec::from_iter((0..=last).map(|at| format!("w{at}")));
    let protection = Vec::from_iter((0..=last).map(p));
    format!(
        "duration_s = 12\nends.wtr_s = 0.3\n{links}\
         [[lsp]]\nload = 2.8\nworking = {working:?}\nprotection = {protection:?}\n{lsp}\n"
    )
}

/// Keys for some of the links.
pub fn only<'a>(links: &'a [(&str, &str)]) -> impl Fn(&str) -> String + 'a {
    move |name| {
        links
            .iter()
            .filter(|it| it.0 == name)
            .map(|it| format!("{}\n", it.1))
            .collect()
    }
}
