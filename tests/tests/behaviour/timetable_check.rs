//! Rooms, classes, windows and patterns that could never work.

use super::*;

#[test]
fn each_mistake_is_refused_with_its_line_and_cause() {
    let class = "minutes = 60, places = 5";
    let cases = [
        (
            "",
            "resources.theatre = {}\nservices.op = { minutes = 60, needs = ['theater'] }"
                .to_owned(),
            "theater",
            "Did you mean `theatre`?",
        ),
        (
            "",
            "resources.theatre = { count = 0 }".into(),
            "count = 0",
            "1",
        ),
        (
            "",
            format!(
                "staff.ana.hours = {{ tue = '09:00-12:00' }}\nservices.yoga = {{ {class}, times.mon = ['09:00'] }}"
            ),
            "yoga",
            "outside ana's hours",
        ),
        (
            "",
            format!("services.yoga = {{ {class}, times.mon = ['11:30'] }}"),
            "yoga",
            "outside the business's hours",
        ),
        (
            "",
            format!(
                "resources.room = {{}}\nservices.a = {{ {class}, needs = ['room'], times.mon = ['09:00'] }}\nservices.late = {{ {class}, needs = ['room'], times.mon = ['09:30'] }}"
            ),
            "services.late",
            "a has room until 10:00",
        ),
        (
            "",
            format!(
                "staff = {{ a = {{}}, b = {{}} }}\nservices.yoga = {{ {class}, times.mon = ['09:00'] }}"
            ),
            "yoga",
            "must name its teacher",
        ),
        (
            "",
            format!("services.yoga = {{ {class} }}"),
            "yoga",
            "needs times",
        ),
        (
            "",
            "services.op = { minutes = 60, hours = { sun = '09:00-12:00' } }".into(),
            "services.op",
            "never leave its 60 minutes",
        ),
        (
            "windows = ['09:00-11:00', '10:00-12:00']",
            String::new(),
            "windows",
            "overlap",
        ),
        (
            "windows = ['11:00-14:00']",
            String::new(),
            "windows",
            "could never be booked",
        ),
        ("per_window = 2", String::new(), "per_window", "windows"),
        (
            "fields.postcode.pattern = '(SW'",
            String::new(),
            "pattern",
            "unclosed",
        ),
        (
            "fields.postcode.pattern = '(\\w{500}){500}'",
            String::new(),
            "pattern",
            "too",
        ),
    ];
    for (rules, more, marker, cause) in cases {
        let agents = with_rules(rules, &more);
        let line = agents.lines().position(|it| it.contains(marker)).unwrap() + 1;
        let said = config::errors(&agents, "Hello.");
        assert!(
            said.contains(&format!("agents.toml:{line}:")) && said.contains(cause),
            "{rules}{more}\n{said}"
        );
    }
}
