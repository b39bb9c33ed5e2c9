//! A business's config as the model knows it, and the same config as `agents.toml`.

use fastrand::Rng;

use crate::time::{DAY, Day, Minute, Span, ZONES, Zone, date_text, day_of, time_text};
use crate::timetable::{CLASS, Timetable};

/// A key in config.
pub(crate) type Key = &'static str;

pub(crate) const TOOLS: [&str; 8] = [
    "check_availability",
    "find_times",
    "create_booking",
    "lookup_customer",
    "cancel_appointment",
    "reschedule_appointment",
    "update_booking",
    "take_message",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum VerifyWith {
    Name,
    Number,
    DateOfBirth,
}

#[derive(Clone, Debug)]
pub(crate) struct Staff {
    pub(crate) key: Key,
    /// Their hours on every day, if they have their own.
    pub(crate) shift: Option<Span>,
    pub(crate) day_off: Option<Day>,
}

#[derive(Clone, Debug)]
pub(crate) struct Service {
    pub(crate) key: Key,
    pub(crate) minutes: Minute,
    pub(crate) buffer: Option<Minute>,
    pub(crate) only_by: Option<Key>,
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) zone: Zone,
    /// The same on every day, counted from its midnight. A night ends after 24:00.
    pub(crate) hours: Vec<Span>,
    pub(crate) closed_on: Option<Day>,
    pub(crate) slot: Minute,
    pub(crate) minutes: Option<Minute>,
    pub(crate) buffer: Minute,
    pub(crate) capacity: Option<usize>,
    pub(crate) seats: Option<u32>,
    pub(crate) max_party: Option<u32>,
    pub(crate) notice: Minute,
    pub(crate) cancel_notice: Option<Minute>,
    pub(crate) days_ahead: Day,
    pub(crate) staff: Vec<Staff>,
    pub(crate) services: Vec<Service>,
    pub(crate) timetable: Timetable,
    pub(crate) sends_texts: bool,
    pub(crate) missing_tool: Option<&'static str>,
    pub(crate) verify_with: VerifyWith,
    pub(crate) max_per_call: usize,
    pub(crate) max_per_caller: usize,
    pub(crate) max_withheld_per_day: usize,
    pub(crate) guesses_per_call: usize,
    pub(crate) guesses_per_caller_hour: usize,
    pub(crate) guesses_per_business_hour: usize,
}

pub(crate) fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    rng.choice(choices).unwrap().clone()
}

pub(crate) fn one_in(rng: &mut Rng, count: u32) -> bool {
    rng.u32(..count) == 0
}

fn hours(rng: &mut Rng, at_night: bool) -> Vec<Span> {
    if at_night {
        return vec![Span::new(
            pick(rng, &[22 * 60, 22 * 60 + 30]),
            pick(rng, &[25 * 60, 25 * 60 + 30]),
        )];
    }
    let morning = Span::new(
        pick(rng, &[9 * 60, 9 * 60 + 15]),
        pick(rng, &[11 * 60, 11 * 60 + 30]),
    );
    if one_in(rng, 3) {
        vec![morning, Span::new(13 * 60, 14 * 60)]
    } else {
        vec![morning]
    }
}

fn staff(rng: &mut Rng, opens: Minute) -> Vec<Staff> {
    let keys = pick::<&[Key]>(
        rng,
        &[&[], &[], &["lee", "sam"], &["lee", "sam", "noor"], &["sam"]],
    );
    let member = |key: &Key| Staff {
        key,
        shift: one_in(rng, 4).then_some(Span::new(opens + 40, opens + 160)),
        day_off: one_in(rng, 8).then_some(1),
    };
    keys.iter().map(member).collect()
}

pub(crate) fn services(rng: &mut Rng, staff: &[Staff]) -> Vec<Service> {
    let only_by = if one_in(rng, 2) {
        staff.last().map(|member| member.key)
    } else {
        None
    };
    vec![
        Service {
            key: "trim",
            minutes: pick(rng, &[20, 30]),
            buffer: None,
            only_by: None,
        },
        Service {
            key: "colour",
            minutes: pick(rng, &[45, 60]),
            buffer: pick(rng, &[None, Some(10)]),
            only_by,
        },
    ]
}

impl Settings {
    pub(crate) fn random(rng: &mut Rng) -> Self {
        let at_night = one_in(rng, 3);
        let hours = hours(rng, at_night);
        let seats = one_in(rng, 3).then(|| rng.u32(5..=8));
        let staff = if seats.is_some() {
            Vec::new()
        } else {
            staff(rng, hours[0].start)
        };
        let has_capacity = staff.is_empty() && !one_in(rng, 3);
        Self {
            zone: pick(rng, &ZONES),
            hours,
            closed_on: pick(rng, &[None, None, Some(2)]),
            slot: pick(rng, &[30, 30, 60]),
            minutes: pick(rng, &[None, None, Some(45), Some(60)]),
            buffer: pick(rng, &[0, 0, 15]),
            capacity: has_capacity.then(|| rng.usize(2..=3)),
            seats,
            max_party: seats.and(pick(rng, &[None, Some(4)])),
            notice: pick(rng, &[0, 60, 150]),
            cancel_notice: pick(rng, &[None, None, Some(180)]),
            days_ahead: pick(rng, &[2, 3]),
            services: if one_in(rng, 2) {
                services(rng, &staff)
            } else {
                Vec::new()
            },
            staff,
            timetable: Timetable::default(),
            sends_texts: one_in(rng, 3),
            missing_tool: one_in(rng, 4).then(|| pick(rng, &TOOLS[4..])),
            verify_with: pick(
                rng,
                &[
                    VerifyWith::Name,
                    VerifyWith::Name,
                    VerifyWith::Number,
                    VerifyWith::DateOfBirth,
                ],
            ),
            max_per_call: pick(rng, &[2, 3, 8]),
            max_per_caller: pick(rng, &[2, 4, 20]),
            max_withheld_per_day: pick(rng, &[1, 2, 10]),
            guesses_per_call: pick(rng, &[1, 2, 3]),
            guesses_per_caller_hour: pick(rng, &[2, 3, 10]),
            guesses_per_business_hour: pick(rng, &[2, 60]),
        }
    }

    /// The same business after its owner has edited the config.
    pub(crate) fn edited(&self, rng: &mut Rng) -> Self {
        let mut new = self.clone();
        for _ in 0..2 {
            match rng.u32(..8) {
                0 => new.hours = hours(rng, self.hours[0].end > DAY),
                1 => new.slot = pick(rng, &[20, 30, 60]),
                2 => new.buffer = pick(rng, &[0, 10, 30]),
                3 => new.closed_on = pick(rng, &[None, Some(0), Some(1)]),
                4 => new.max_per_caller = rng.usize(1..=4),
                5 => new.minutes = pick(rng, &[None, Some(30), Some(90)]),
                _ if self.seats.is_some() => new.seats = Some(rng.u32(4..=8)),
                _ => {
                    new.capacity = None;
                    new.staff = staff(rng, new.hours[0].start);
                    if !new.services.is_empty() {
                        new.services = services(rng, &new.staff);
                    }
                }
            }
        }
        if self.timetable.is_used {
            new.set_timetable(rng);
        }
        new
    }

    /// The openings that begin on `day`.
    pub(crate) fn openings(&self, day: Day) -> Vec<Span> {
        if self.closed_on == Some(day) {
            return Vec::new();
        }
        self.hours
            .iter()
            .map(|hours| Span::new(day * DAY + hours.start, day * DAY + hours.end))
            .collect()
    }

    /// The day whose hours hold `minute`. In the small hours, that is the day before.
    pub(crate) fn open_day(&self, minute: Minute) -> Option<Day> {
        let days = [day_of(minute), day_of(minute) - 1];
        let is_open = |day: &Day| {
            self.closed_on != Some(*day)
                && self
                    .hours
                    .iter()
                    .any(|hours| hours.contains(minute - day * DAY))
        };
        days.into_iter().find(is_open)
    }

    pub(crate) fn opening_at(&self, minute: Minute) -> Option<Span> {
        self.openings(self.open_day(minute)?)
            .into_iter()
            .find(|opening| opening.contains(minute))
    }

    /// A caller is taken at their word, unless only the night after that date is open at that time.
    pub(crate) fn meant(&self, said: Minute) -> Minute {
        let that_night =
            self.open_day(said).is_none() && self.open_day(said + DAY) == Some(day_of(said));
        if that_night { said + DAY } else { said }
    }

    pub(crate) fn service(&self, key: Option<Key>) -> Option<&Service> {
        self.services
            .iter()
            .find(|service| Some(service.key) == key)
    }

    pub(crate) fn length(&self, service: Option<Key>) -> Minute {
        self.service(service)
            .map_or(self.minutes.unwrap_or(self.slot), |service| service.minutes)
    }

    pub(crate) fn buffer_after(&self, service: Option<Key>) -> Minute {
        self.service(service)
            .and_then(|service| service.buffer)
            .unwrap_or(self.buffer)
    }

    pub(crate) fn employs(&self, staff: Option<Key>) -> bool {
        self.staff.iter().any(|member| Some(member.key) == staff)
    }

    pub(crate) fn offers(&self, staff: Key, service: Option<Key>) -> bool {
        self.service(service)
            .and_then(|service| service.only_by)
            .is_none_or(|only| only == staff)
    }

    pub(crate) fn bookings_at_once(&self) -> usize {
        match (self.capacity, self.staff.len(), self.seats) {
            (Some(capacity), ..) => capacity,
            (None, 0, Some(_)) => usize::MAX,
            (None, 0, None) => 1,
            (None, staff, _) => staff,
        }
    }

    pub(crate) fn largest_party(&self, service: Option<Key>) -> Option<u32> {
        let places = self.timetable.places;
        let limits = self
            .max_party
            .or(self.seats)
            .into_iter()
            .chain(places.filter(|_| service == Some(CLASS)));
        limits.min().or(places.map(|_| 1))
    }

    pub(crate) fn is_too_large(&self, service: Option<Key>, party: u32) -> bool {
        self.largest_party(service).is_some_and(|most| party > most)
    }

    /// The day whose page at the desk has `minute`. The small hours belong to the evening that runs into them.
    pub(crate) fn page_of(&self, minute: Minute) -> Day {
        let day = minute.div_euclid(DAY);
        let runs_into_it = self
            .hours
            .iter()
            .any(|hours| (day - 1) * DAY + hours.end > minute);
        if runs_into_it && self.closed_on != Some(day - 1) {
            day - 1
        } else {
            day
        }
    }

    pub(crate) fn toml(&self) -> String {
        let range = |span: &Span| format!("{}-{}", time_text(span.start), time_text(span.end));
        let tools: Vec<_> = TOOLS
            .iter()
            .filter(|tool| Some(**tool) != self.missing_tool)
            .collect();
        let verify_with = match self.verify_with {
            VerifyWith::Name => None,
            VerifyWith::Number => Some("verify_with = 'number'".into()),
            VerifyWith::DateOfBirth => Some("verify_with = 'date_of_birth'".into()),
        };
        let mut lines = vec![
            Some("[guesses]".into()),
            Some(format!("per_call = {}", self.guesses_per_call)),
            Some(format!("per_caller_hour = {}", self.guesses_per_caller_hour)),
            Some(format!("per_business_hour = {}", self.guesses_per_business_hour)),
            Some(
                "[agents.clinic]\nname = 'Clinic'\nnumbers = ['+15557654321']\nagent_ids = ['agent_123']"
                    .into(),
            ),
            Some(format!("country = 'US'\ntime_zone = '{}'", self.zone.name)),
            Some(format!("prompt = 'prompts/facts.md'\ntools = {tools:?}")),
            self.sends_texts.then(|| "texts = { booked = 'Booked.', rescheduled = 'Moved.' }".into()),
            Some(format!("hours.mon-sun = {:?}", self.hours.iter().map(range).collect::<Vec<_>>())),
            self.closed_on.map(|day| format!("hours.closed = ['{}']", date_text(day))),
            Some("[agents.clinic.booking]\nfields.pet = {}\nfields.date_of_birth.type = 'date'".into()),
            Some(format!("slot_minutes = {}\nbuffer_minutes = {}", self.slot, self.buffer)),
            Some(format!("min_notice_minutes = {}\nmax_days_ahead = {}", self.notice, self.days_ahead)),
            self.minutes.map(|minutes| format!("minutes = {minutes}")),
            self.capacity.map(|capacity| format!("capacity = {capacity}")),
            self.seats.map(|seats| format!("seats = {seats}")),
            self.max_party.map(|most| format!("max_party_size = {most}")),
            self.cancel_notice.map(|notice| format!("cancel_notice_minutes = {notice}")),
            Some(self.timetable.booking_toml()),
            verify_with,
            Some(format!("max_per_call = {}", self.max_per_call)),
            Some(format!("max_per_caller = {}", self.max_per_caller)),
            Some(format!("max_withheld_per_day = {}", self.max_withheld_per_day)),
        ];
        for Staff {
            key,
            shift,
            day_off,
        } in &self.staff
        {
            lines.push(Some(format!("[agents.clinic.staff.{key}]\nname = '{key}'")));
            lines.push(shift.map(|shift| format!("hours.mon-sun = '{}'", range(&shift))));
            lines.push(day_off.map(|day| format!("days_off = ['{}']", date_text(day))));
        }
        for Service {
            key,
            minutes,
            buffer,
            only_by,
        } in &self.services
        {
            lines.push(Some(format!(
                "[agents.clinic.services.{key}]\nname = '{key}'\nminutes = {minutes}"
            )));
            lines.push(buffer.map(|buffer| format!("buffer_minutes = {buffer}")));
            lines.push(only_by.map(|staff| format!("staff = ['{staff}']")));
            lines.push(Some(self.timetable.service_toml(key)));
        }
        lines.push(
            self.timetable
                .rooms
                .map(|count| format!("[agents.clinic.resources.room]\ncount = {count}")),
        );
        lines.into_iter().flatten().collect::<Vec<_>>().join("\n")
    }
}
