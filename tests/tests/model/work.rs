//! Makes up the work. It keeps to a few numbers, names and times, so that requests often meet.

use fastrand::Rng;

use crate::{
    names::{self, HOUSEHOLDS, Name, STRANGERS, is_one_word},
    requests::{Change, DeskRequest, Details, NewBooking, Proof, Request, Search, Wanted, Which},
    settings::{Key, Settings, VerifyWith, one_in, pick},
    state::{Confirmation, Facts, Line, Number, State, TimeOff},
    time::{DAY, Day, Minute, Span, day_of},
    timetable::{CLASS, ROOM},
};

/// The first two ring. The third is only ever a number to call back.
pub(crate) const NUMBERS: [Number; 3] = ["+14155550101", "+14155550102", "+12125550199"];
pub(crate) const PETS: [&str; 3] = ["Rex", "REX", "Tibbs"];
pub(crate) const BIRTHDAYS: [&str; 2] = ["1984-03-09", "2016-11-30"];

/// No booking has these, unless one in nine billion is unlucky.
const WRONG_CONFIRMATIONS: [Confirmation; 2] = [1_234_567_890, 9_876_543_210];

/// The habits of one run's callers.
#[derive(Clone, Copy)]
pub(crate) struct Habits {
    household: &'static [Name],
    /// The day that most of them want.
    pub(crate) busy_day: Day,
    /// The line that most of them ring on.
    usual_line: Line,
}

impl Habits {
    pub(crate) fn random(rng: &mut Rng) -> Self {
        let usual_line = if one_in(rng, 6) {
            Line::Withheld
        } else {
            Line::From(NUMBERS[0])
        };
        Self {
            household: pick(rng, &HOUSEHOLDS),
            busy_day: pick(rng, &[0, 1, 1]),
            usual_line,
        }
    }

    pub(crate) fn line(&self, rng: &mut Rng) -> Line {
        match rng.u32(..12) {
            0..=1 => Line::From(NUMBERS[1]),
            2 => Line::To(NUMBERS[0]),
            3 => Line::Withheld,
            4 => Line::Unknown,
            _ => self.usual_line,
        }
    }
}

/// Makes up requests that the config of one instance can take.
pub(crate) struct Maker<'a> {
    pub(crate) rng: &'a mut Rng,
    pub(crate) habits: Habits,
    pub(crate) settings: &'a Settings,
    pub(crate) state: &'a State,
    pub(crate) now: Minute,
}

impl Maker<'_> {
    fn one_in(&mut self, count: u32) -> bool {
        one_in(self.rng, count)
    }

    fn sometimes<T: Clone>(&mut self, one_in: u32, choices: &[T]) -> Option<T> {
        (!choices.is_empty() && self.one_in(one_in)).then(|| pick(self.rng, choices))
    }

    fn day(&mut self) -> Day {
        let day = if self.one_in(6) {
            self.rng.i64(0..=4)
        } else {
            self.habits.busy_day
        };
        day.max(day_of(self.now))
    }

    /// Counted from the midnight before the opening, so in the small hours it is past 24:00.
    fn time(&mut self) -> Minute {
        let sessions = &self.settings.timetable.sessions;
        if let Some(session) = self.sometimes(2, sessions) {
            return session;
        }
        let hours = pick(self.rng, &self.settings.hours);
        match self.rng.u32(..10) {
            0 => hours.start + 5 * self.rng.i64(-6..42),
            1..=5 => self.settings.hours[0].start + self.settings.slot * self.rng.i64(0..2),
            _ => {
                hours.start
                    + self.settings.slot
                        * self
                            .rng
                            .i64(0..(hours.end - hours.start) / self.settings.slot)
            }
        }
    }

    fn start(&mut self) -> Minute {
        let day = self.day();
        let time = self.time();
        day * DAY + if self.one_in(2) { time } else { time % DAY }
    }

    fn party(&mut self, service: Option<Key>) -> Option<u32> {
        if service == Some(CLASS) {
            return Some(pick(self.rng, &[1, 1, 2, 2, 3]));
        }
        self.settings
            .seats
            .map(|_| pick(self.rng, &[1, 2, 2, 2, 3, 3, 4, 5]))
    }

    fn wanted(&mut self) -> Wanted {
        let settings = self.settings;
        let services: Vec<_> = settings
            .services
            .iter()
            .map(|service| service.key)
            .collect();
        let service = if settings.timetable.places.is_some() && self.one_in(3) {
            Some(CLASS)
        } else if self.one_in(4) {
            None
        } else {
            self.sometimes(1, &services)
        };
        let staff = settings
            .staff
            .iter()
            .map(|member| member.key)
            .filter(|key| settings.offers(key, service));
        Wanted {
            staff: self.sometimes(3, &staff.collect::<Vec<_>>()),
            service,
            party: self.party(service),
        }
    }

    fn wanted_in_a_move(&mut self) -> Wanted {
        if self.one_in(3) {
            Wanted {
                party: None,
                ..self.wanted()
            }
        } else {
            Wanted::default()
        }
    }

    fn details(&mut self) -> Details {
        let asks_for_birthday =
            self.settings.verify_with == VerifyWith::DateOfBirth && !self.one_in(4);
        Details {
            phone: self.sometimes(8, &NUMBERS),
            pet: self.sometimes(2, &PETS),
            born: self.sometimes(if asks_for_birthday { 1 } else { 10 }, &BIRTHDAYS),
            declines_texts: self.one_in(8),
        }
    }

    fn name(&mut self) -> Name {
        pick(self.rng, self.habits.household)
    }

    /// Usually one that stands and that `number` holds.
    fn booking(&mut self, number: Option<Number>) -> Option<Facts> {
        let mut bookings: Vec<_> = self
            .state
            .bookings
            .iter()
            .map(|booking| booking.facts)
            .collect();
        let is_likely = |it: &Facts| it.owner == number && !it.cancelled && it.span.end > self.now;
        if bookings.iter().any(is_likely) && !one_in(self.rng, 8) {
            bookings.retain(is_likely);
        }
        self.sometimes(1, &bookings)
    }

    pub(crate) fn booking_at(&mut self, at: Minute, wanted: Wanted) -> NewBooking {
        let wanted = Wanted {
            party: wanted.party.or(self.settings.seats.map(|_| 1)),
            ..wanted
        };
        NewBooking {
            at,
            name: self.name(),
            wanted,
            details: self.details(),
            additional: self.one_in(8),
        }
    }

    /// Often much like a booking that exists: a repeat, a second pet, a twin.
    pub(crate) fn new_booking(&mut self, number: Option<Number>) -> NewBooking {
        let start = self.start();
        let wanted = self.wanted();
        let fresh = self.booking_at(start, wanted);
        let Some(held) = self
            .booking(number)
            .filter(|held| day_of(held.span.start) >= day_of(self.now))
        else {
            return fresh;
        };
        let same = NewBooking {
            at: held.span.start,
            name: held.name,
            wanted: Wanted {
                staff: None,
                service: held.service,
                party: self.settings.seats.map(|_| held.party),
            },
            details: Details {
                pet: held.pet,
                born: held.born,
                ..Details::default()
            },
            additional: self.one_in(4),
        };
        match self.rng.u32(..10) {
            0 => same,
            1..=2 => NewBooking {
                details: fresh.details,
                ..same
            },
            3..=4 => NewBooking {
                name: fresh.name,
                ..same
            },
            5 => NewBooking {
                wanted: fresh.wanted,
                ..same
            },
            _ => fresh,
        }
    }

    /// Mostly right or nearly right, for a booking of the caller's.
    fn proof(&mut self, booking: Option<Facts>) -> Proof {
        let booked = booking.map_or(self.habits.household[0], |booking| booking.name);
        let name = match self.rng.u32(..10) {
            0 => return Proof::default(),
            1..=2 => pick(self.rng, &STRANGERS),
            3..=5 => pick(self.rng, &names::variants(booked)),
            6..=7 => names::misheard(booked),
            _ => booked,
        };
        let mut proof = Proof {
            name: Some(name),
            ..Proof::default()
        };
        if is_one_word(booked) && is_one_word(name) && !self.one_in(4) {
            let day = booking
                .map_or(0, |booking| day_of(booking.span.start))
                .max(day_of(self.now));
            proof.day = Some(if self.one_in(5) { day + 3 } else { day });
        }
        if self.settings.verify_with == VerifyWith::DateOfBirth && !self.one_in(5) {
            let born = booking.and_then(|booking| booking.born);
            proof.born = self.sometimes(3, &BIRTHDAYS).or(born);
        }
        proof
    }

    /// What a caller says where the number is trusted, and a name only tells bookings apart.
    fn description(&mut self, booking: Option<Facts>) -> Proof {
        let booked = booking.map_or(STRANGERS[0], |booking| booking.name);
        let other = self.name();
        Proof {
            name: self.sometimes(2, &[booked, booked, other]),
            ..Proof::default()
        }
    }

    fn confirmation(&mut self, booking: Option<Facts>) -> Confirmation {
        let wrong = pick(self.rng, &WRONG_CONFIRMATIONS);
        if self.one_in(5) {
            wrong
        } else {
            booking.map_or(wrong, |booking| booking.confirmation)
        }
    }

    fn which(&mut self, line: Line) -> Which {
        let booking = self.booking(line.number());
        let mut which = Which::default();
        if self.one_in(3) || line.number().is_none() && !self.one_in(3) {
            which.confirmation = Some(self.confirmation(booking));
            if self.one_in(4) {
                which.proof = self.description(booking);
            }
        } else if line.is_trusted(self.settings) {
            which.proof = self.description(booking);
        } else {
            which.proof = self.proof(booking);
        }
        which
    }

    fn change(&mut self) -> Change {
        let mut change = Change::default();
        while change == Change::default() {
            match self.rng.u32(..3) {
                0 => change.name = Some(self.name()),
                1 => change.party = self.party(self.settings.timetable.places.map(|_| CLASS)),
                _ => change.details = self.details(),
            }
        }
        change
    }

    fn cancel(&mut self, line: Line) -> Request {
        let mut which = self.which(line);
        if self.one_in(4) {
            let booked = self
                .booking(line.number())
                .map(|booking| booking.span.start);
            let other = self.start();
            which.at = Some(
                booked
                    .filter(|start| day_of(*start) >= day_of(self.now))
                    .unwrap_or(other),
            );
        }
        Request::Cancel(which)
    }

    fn update(&mut self, line: Line) -> Request {
        let mut which = self.which(line);
        if self.settings.verify_with == VerifyWith::Number {
            which.proof = Proof::default();
        }
        Request::Update {
            which,
            change: self.change(),
        }
    }

    pub(crate) fn write(&mut self, line: Line) -> Request {
        let request = match self.rng.u32(..10) {
            _ if self.state.standing().next().is_none() => {
                Request::Create(self.new_booking(line.number()))
            }
            0..=4 => Request::Create(self.new_booking(line.number())),
            5..=6 => Request::Move {
                which: self.which(line),
                to: self.start(),
                wanted: self.wanted_in_a_move(),
            },
            7..=8 => self.update(line),
            _ => self.cancel(line),
        };
        if Some(request.tool()) == self.settings.missing_tool {
            self.write(line)
        } else {
            request
        }
    }

    pub(crate) fn read(&mut self, line: Line) -> Request {
        let booking = self.booking(line.number());
        let day = self.day();
        match self.rng.u32(..10) {
            0..=2 => {
                let time = self.time() % DAY;
                let time = self.sometimes(2, &[time]);
                let can_move = booking.is_some_and(|booking| !booking.cancelled);
                let moving = (can_move && self.one_in(4)).then(|| self.confirmation(booking));
                let wanted = if moving.is_some() {
                    self.wanted_in_a_move()
                } else {
                    self.wanted()
                };
                Request::Check {
                    day,
                    time,
                    wanted,
                    moving,
                }
            }
            3 => {
                let opens = self.settings.hours[0].start;
                Request::Find(Search {
                    from: day,
                    to: day + self.rng.i64(0..2),
                    after: self.sometimes(3, &[opens + 30, opens + 60]),
                    before: self.sometimes(3, &[opens + 75, self.settings.hours[0].end - 30]),
                    wanted: self.wanted(),
                })
            }
            _ if line.is_trusted(self.settings) => Request::Lookup(Proof::default()),
            _ => Request::Lookup(self.proof(booking)),
        }
    }

    /// Work that takes one commit.
    pub(crate) fn desk_write(&mut self) -> DeskRequest {
        let owner = pick(
            self.rng,
            &[
                Some(NUMBERS[0]),
                Some(NUMBERS[0]),
                Some(NUMBERS[0]),
                Some(NUMBERS[1]),
                None,
            ],
        );
        let outside_hours = self.one_in(4);
        match (self.rng.u32(..8), self.booking(owner)) {
            (0..=1, Some(booking)) => {
                let start = self.start();
                let to = self.sometimes(2, &[start]);
                let wanted = if to.is_some() {
                    self.wanted_in_a_move()
                } else {
                    Wanted::default()
                };
                let change = if to.is_none() || self.one_in(4) {
                    self.change()
                } else {
                    Change::default()
                };
                DeskRequest::Edit {
                    confirmation: booking.confirmation,
                    to,
                    wanted,
                    change,
                    outside_hours,
                }
            }
            (2, Some(booking)) => DeskRequest::Cancel(booking.confirmation),
            _ => {
                let new = NewBooking {
                    additional: false,
                    ..self.new_booking(owner)
                };
                DeskRequest::Add {
                    new,
                    owner,
                    outside_hours,
                    imported: owner.is_some() && self.one_in(3),
                }
            }
        }
    }

    pub(crate) fn time_off(&mut self) -> DeskRequest {
        if let Some(session) = self.sometimes(3, &self.settings.timetable.sessions) {
            return DeskRequest::CancelSession(self.day() * DAY + session);
        }
        let mut keys: Vec<_> = self
            .settings
            .staff
            .iter()
            .map(|member| member.key)
            .collect();
        keys.extend(self.settings.timetable.rooms.map(|_| ROOM));
        let start = self.start() + pick(self.rng, &[0, 10]);
        let span = Span::new(start, start + pick(self.rng, &[10, 30, 240]));
        let off = TimeOff {
            span,
            whose: self.sometimes(2, &keys),
        };
        let can_name = |off: &&TimeOff| off.whose.is_none_or(|key| keys.contains(&key));
        let existing: Vec<_> = self
            .state
            .time_off
            .iter()
            .filter(can_name)
            .copied()
            .collect();
        match self.sometimes(2, &existing) {
            Some(old) => DeskRequest::Unblock(TimeOff {
                span: Span::new(old.span.start, old.span.start + 5),
                ..old
            }),
            None => DeskRequest::Block(off),
        }
    }
}
