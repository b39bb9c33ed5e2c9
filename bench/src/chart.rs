//! The chart in docs/performance.md: a panel of bars for each measure.

/// A title, a unit, and a value for each of `names`.
pub(crate) type Panel<'a> = (&'a str, &'a str, Vec<f64>);

pub(crate) fn svg(names: &[&str], panels: &[Panel<'_>]) -> String {
    let panel_height = 36 + 22 * names.len();
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"640\" height=\"{}\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n",
        panel_height * panels.len() + 8
    );
    for (at, (title, unit, values)) in panels.iter().enumerate() {
        let top = at * panel_height;
        let most = values.iter().copied().fold(0.0, f64::max);
        svg += &format!(
            "<text x=\"10\" y=\"{}\" font-weight=\"bold\">{title}</text>\n",
            top + 22
        );
        for (row, (name, value)) in names.iter().zip(values).enumerate() {
            let y = top + 32 + 22 * row;
            let width = 420.0 * value / most;
            let colour = if *name == "orbit-hooks" {
                "#1a6fb5"
            } else {
                "#9aa3ab"
            };
            let digits = usize::from(*value < 100.0);
            svg += &format!(
                "<text x=\"10\" y=\"{0}\">{name}</text><rect x=\"130\" y=\"{y}\" width=\"{width:.1}\" height=\"16\" \
                 fill=\"{colour}\"/><text x=\"{1:.1}\" y=\"{0}\">{value:.digits$} {unit}</text>\n",
                y + 13,
                width + 136.0
            );
        }
    }
    svg + "</svg>\n"
}
