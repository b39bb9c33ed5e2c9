//! Lays out a bar chart of calls and bookings, in the units of its SVG.

use serde_json::{Value, json};

use crate::report::Bar;

const LEFT: f64 = 36.0;
const WIDTH: f64 = 600.0;
const TOP: f64 = 10.0;
const HEIGHT: f64 = 120.0;

/// The smallest even round number that holds `most`, so that the middle line is a whole number too.
fn scale(most: i64) -> i64 {
    let mut round = (0..18).flat_map(|power| [2, 4, 6, 10].map(|it| it * 10_i64.pow(power)));
    round.find(|it| *it >= most).unwrap_or(most)
}

pub(super) fn chart(bars: &[Bar]) -> Value {
    let most = bars.iter().filter_map(|it| it.calls.max(it.booked)).max();
    let top = scale(most.unwrap_or(0));
    let step = WIDTH / bars.len() as f64;
    let rounded = |number: f64| (number * 10.0).round() / 10.0;
    let height = |amount: i64| amount as f64 * HEIGHT / top as f64;
    let rectangle = |x: f64, amount: i64| json!({ "x": rounded(x), "y": rounded(TOP + HEIGHT - height(amount)), "height": rounded(height(amount)) });
    let column = |(place, bar): (usize, &Bar)| {
        let x = LEFT + step * place as f64;
        json!({
            "at": bar.at,
            "x": rounded(x),
            "middle": rounded(x + step / 2.0),
            "calls": bar.calls,
            "booked": bar.booked,
            "calls_bar": bar.calls.map(|it| rectangle(x + step * 0.1, it)),
            "booked_bar": bar.booked.map(|it| rectangle(x + step * 0.5, it)),
        })
    };
    let line =
        |amount: i64| json!({ "amount": amount, "y": rounded(TOP + HEIGHT - height(amount)) });
    json!({
        "columns": bars.iter().enumerate().map(column).collect::<Vec<_>>(),
        "lines": ([0, top / 2, top].map(line)),
        "step": rounded(step),
        "bar_width": rounded(step * 0.4),
        "has_calls": bars.iter().any(|it| it.calls.is_some()),
    })
}
