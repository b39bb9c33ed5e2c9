//! Why a time or a day cannot be booked.

use crate::config::{Agent, Language};

/// Where the times of a day are refused for several, the first in this order stands for the day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    /// The diary can store no more bookings on that day, however free the time is.
    DayFull,
    /// The session has too few places left.
    Full,
    /// A resource is taken or blocked. This is [which](Reason::short_of), by its position in config.
    Short(usize),
    /// Other bookings fill it.
    Taken,
    /// The desk has cancelled that session.
    SessionCancelled,
    /// The time has passed, or is inside the minimum notice.
    TooSoon,
    /// Nobody who could take it works then.
    StaffAway,
    /// Open then, but it is outside the service's own hours, or the class has no session then.
    NotOffered,
    /// Open then, but no appointment starts at that minute, or no window holds it.
    NotASlot,
    /// The business is closed then.
    Closed,
    /// It is past `max_days_ahead`.
    TooFarAhead,
}

impl Reason {
    pub(super) fn short(agent: &Agent, key: &String) -> Self {
        agent
            .resources()
            .keys()
            .position(|it| it == key)
            .map_or(Self::Taken, Self::Short)
    }

    /// The name of the resource that was short.
    pub fn short_of(self, agent: &Agent) -> Option<&str> {
        let Self::Short(position) = self else {
            return None;
        };
        Some(&agent.resources().values().nth(position)?.name)
    }

    /// For the desk, where the cause lies in a resource, a class, a service's own hours or the windows.
    pub fn cause_in_words(self, agent: &Agent, service: Option<&String>) -> Option<String> {
        let service = agent.service(service);
        Some(match self {
            Self::Full => "that session has too few places left".into(),
            Self::SessionCancelled => "that session has been cancelled".into(),
            Self::Short(_) => format!("{} is taken or blocked then", self.short_of(agent)?),
            Self::NotOffered => match service?.weekly_times(Language::default()) {
                Some(times) => format!(
                    "{} is not offered then. Its times are {times}",
                    service?.name
                ),
                None => format!("{} is not offered then", service?.name),
            },
            Self::NotASlot if agent.booking().windows.is_some() => {
                "that time is in no arrival window".into()
            }
            _ => return None,
        })
    }

    /// As a tool's result has it.
    pub fn code(self) -> &'static str {
        match self {
            Self::DayFull | Self::Short(_) | Self::Taken => "taken",
            Self::Full => "full",
            Self::SessionCancelled => "session_cancelled",
            Self::TooSoon => "too_soon",
            Self::StaffAway => "staff_away",
            Self::NotOffered => "not_offered",
            Self::NotASlot => "not_a_slot",
            Self::Closed => "closed",
            Self::TooFarAhead => "too_far_ahead",
        }
    }
}
