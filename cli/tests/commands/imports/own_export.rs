//! What `bookings list --csv` writes comes back unchanged, and never runs in a spreadsheet.

use jiff::{Timestamp, ToSpan, civil::date};
use orbit_hooks_app::records::Clock;
use orbit_hooks_handlers::{
    Businesses,
    bookings::{self, AddOutcome, DeskBooking, Details, SlotQuery, read_fields},
    speech::names,
};

use super::*;

/// Names that a loose reading would mistake: for one another, for "no value", or for another column.
const AWKWARD: &str = r#"
    [agents.clinic.staff]
    a = { name = "Na" }
    b = { name = "Any" }
    c = { name = "-Lee; =Jo" }
    [agents.clinic.services]
    a = { name = "The Works", minutes = 30 }
    b = { name = "The Works, twice", minutes = 45 }
    c = { name = "None", minutes = 15 }
"#;
const TEXT_FIELDS: [&str; 7] = [
    "note",
    "Name",
    "last_name",
    "cancelled",
    "start",
    "clash",
    "-x",
];
const PIECES: [&str; 32] = [
    "'",
    "''",
    "\"",
    "=",
    "+",
    "-",
    "@",
    "＝",
    ";",
    ";",
    ",",
    ", ",
    " ",
    "\t",
    "\n",
    "|",
    "<b>",
    "\\",
    "Marsh",
    "Cy",
    "Zoë",
    "李",
    "N/A",
    "null",
    "Jr",
    "1",
    "007",
    "1.0",
    "=\"7\"",
    "\u{fffd}",
    "\u{200d}",
    "cancelled:",
];

fn awkward_clinic() -> Cli {
    let fields: String = TEXT_FIELDS
        .iter()
        .map(|name| format!("{name} = {{}}, "))
        .collect();
    let rules = format!(
        "max_party_size = 9, fields = {{ {fields}age.type = 'integer', new.type = 'boolean', born.type = 'date' }}, slot_minutes"
    );
    let cli = Cli::clinic("");
    cli.write(
        "config/agents.toml",
        clinic(AWKWARD).replace("slot_minutes", &rules),
    );
    cli
}

/// A linear congruential generator, so that a seed gives the same diary everywhere.
struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    fn text(&mut self) -> String {
        (0..=self.below(5))
            .map(|_| PIECES[self.below(PIECES.len())])
            .collect()
    }
}

/// Books straight into the data folder, since a command line cannot carry every text.
async fn fill(cli: &Cli, seed: u64, count: i32) {
    let store =
        orbit_hooks_backend_local::Database::open(&cli.folder.path().join(".orbit-hooks")).unwrap();
    let settings = config(&cli.read("config/agents.toml"), None);
    let clock = Clock::system(Some(NOW.parse::<Timestamp>().unwrap()));
    let businesses = Businesses::new(std::sync::Arc::new(store), settings.into(), clock);
    let agent = &businesses.config().agents["clinic"];
    let mut random = Random(seed);
    for hour in 0..count {
        let mut fields: Vec<(&str, Value)> = TEXT_FIELDS
            .iter()
            .map(|name| (*name, random.text().into()))
            .collect();
        fields.push(("age", (random.below(9) as i64 - 4).into()));
        fields.push(("new", (random.below(2) == 0).into()));
        fields.push((
            "born",
            (date(1930, 1, 1) + (random.below(30_000) as i32).days())
                .to_string()
                .into(),
        ));
        fields.retain(|_| random.below(4) > 0);
        let mut details = Details::default();
        details.fields = read_fields(agent, fields).unwrap();
        details.fields.retain(|_, value| value != "");
        let staff = &agent.staff().values().nth(random.below(3)).unwrap().name;
        let service = &agent.services().values().nth(random.below(3)).unwrap().name;
        let wanted: SlotQuery = bookings::named_exactly(agent, Some(staff), Some(service)).unwrap();
        let new = DeskBooking {
            at: date(2026, 5, 19).at(0, 0, 0, 0) + hour.hours(),
            name: std::iter::repeat_with(|| random.text())
                .find_map(|text| names::full_name(&text))
                .unwrap(),
            owner: agent.phone([ANN, "+442079460958", ""][random.below(3)]),
            callback: agent.phone([BOB, ""][random.below(2)]),
            wanted: wanted
                .lasting(Some(5 + random.below(55) as u32))
                .for_party(Some(1 + random.below(9) as u32)),
            outside_hours: true,
            imported: false,
        };
        let added = bookings::add_booking(&businesses, agent, &new, &details)
            .await
            .unwrap();
        assert!(matches!(added, AddOutcome::New(_)));
    }
}

async fn listed(cli: &Cli) -> Vec<Value> {
    let mut rows = cli
        .desk("bookings list --json")
        .await
        .json()
        .as_array()
        .unwrap()
        .clone();
    rows.iter_mut()
        .for_each(|row| row["confirmation"] = Value::Null);
    rows.sort_by_key(|row| (row["start"].to_string(), row["fields"].to_string()));
    rows
}

#[tokio::test]
async fn any_diary_comes_back_unchanged_and_no_cell_can_run() {
    for seed in 0..2 {
        let cli = awkward_clinic();
        fill(&cli, seed, 100).await;
        let exported = cli.desk("bookings list --csv").await.ok().stdout;
        for delimiter in *b",;\t" {
            let mut reader = csv::ReaderBuilder::new();
            reader
                .has_headers(false)
                .flexible(true)
                .delimiter(delimiter);
            for record in reader.from_reader(exported.as_bytes()).records() {
                for cell in &record.unwrap() {
                    assert!(
                        !cell.trim_start().starts_with(['=', '+', '-', '@', '＝']),
                        "seed {seed}: {cell}"
                    );
                }
            }
        }

        let empty = awkward_clinic();
        empty.write("export.csv", &exported);
        assert_contains!(
            empty.desk("bookings import export.csv").await.ok().stdout,
            "100 imported"
        );
        for (before, after) in listed(&cli).await.iter().zip(listed(&empty).await) {
            assert_eq!(*before, after, "seed {seed}");
        }
    }
}

#[tokio::test]
async fn a_comma_an_apostrophe_and_a_semicolon_are_the_owners_own() {
    let cli = awkward_clinic();
    cli.desk("bookings add --date Tuesday --time 10:00 --name Marsh,·Cy --field note='=high·chair")
        .await
        .ok();
    cli.desk("bookings add --date Tuesday --time 11:00 --name x;=1+1")
        .await
        .ok();
    let exported = cli.desk("bookings list --csv").await.ok().stdout;
    assert_contains!(exported, ",\"x;'=1+1\",");
    for file in [
        exported
            .replace("minutes", "Minutes")
            .replace("booked_from", "Booked From"),
        exported,
    ] {
        let empty = awkward_clinic();
        empty.write("export.csv", file);
        empty.desk("bookings import export.csv").await.ok();
        assert_holds!(json!(listed(&empty).await), [
            { "name": "Marsh, Cy", "fields": { "note": "'=high chair" } }, { "name": "x;=1+1" },
        ]);
    }
}

#[tokio::test]
async fn two_bookings_of_one_person_at_one_time_both_come_back_once() {
    let cli = awkward_clinic();
    let row = |staff: &str, confirmation: &str, pet: &str| {
        format!(
            "clinic,2026-05-19,10:00,30,Ann Lee,'{ANN},'{ANN},{staff},None,{confirmation},booked,{pet}\n"
        )
    };
    let header =
        "agent,date,time,minutes,name,phone,booked_from,staff,service,confirmation,status,note\n";
    cli.write(
        "export.csv",
        [
            header,
            &row("Na", "4829157360", "Rex"),
            &row("Any", "9086043629", "Tibbs"),
        ]
        .concat(),
    );
    assert_contains!(
        cli.desk("bookings import export.csv").await.ok().stdout,
        "2 imported"
    );
    assert_contains!(
        cli.desk("bookings import export.csv").await.ok().stdout,
        "0 imported, 2 already there"
    );
    assert_holds!(json!(listed(&cli).await), [
        { "staff": "Na", "fields": { "note": "Rex" } }, { "staff": "Any", "fields": { "note": "Tibbs" } },
    ]);
    for booking in cli
        .desk("bookings list --json")
        .await
        .json()
        .as_array()
        .unwrap()
    {
        let confirmation = booking["confirmation"].as_str().unwrap();
        cli.desk(&format!(
            "bookings move {confirmation} --date Tuesday --time 14:00"
        ))
        .await
        .ok();
    }
}

#[tokio::test]
async fn an_exported_clash_is_not_kept_by_an_import_unless_that_is_asked_for() {
    let cli = Cli::clinic("");
    cli.desk("bookings add --date Tuesday --time 15:00 --name Ann")
        .await
        .ok();
    let empty = Cli::clinic("");
    for cli in [&cli, &empty] {
        cli.write(
            "config/agents.toml",
            clinic("").replace("13:00-16:00", "13:00-15:00"),
        );
    }
    empty.write(
        "export.csv",
        cli.desk("bookings list --csv").await.ok().stdout,
    );
    empty
        .desk("bookings import export.csv")
        .await
        .fails("--outside-hours");
    assert_contains!(
        empty
            .desk("bookings import export.csv --outside-hours")
            .await
            .ok()
            .stdout,
        "1 imported"
    );
}
