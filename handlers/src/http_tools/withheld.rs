//! Finds out whether a template would use the caller's number where there is none.
//!
//! The template is rendered with a stand-in for the number. It is false, as a missing number is, and it
//! notices being turned into text. So the answer does not depend on how an expression is spelt.

use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use minijinja::{
    Value, context,
    value::{Enumerator, Object, ObjectRepr},
};
use orbit_hooks_agent_config::print_value;

use crate::request_template::TEXT;

#[derive(Debug, Default)]
struct Seen {
    /// The number was looked up since the last value was printed.
    read: AtomicBool,
    used: AtomicBool,
}

#[derive(Debug)]
struct Caller(Arc<Seen>);

#[derive(Debug)]
struct MissingNumber(Arc<Seen>);

impl Object for Caller {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        (key.as_str()? == "number").then(|| {
            self.0.read.store(true, Relaxed);
            Value::from_object(MissingNumber(self.0.clone()))
        })
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Str(&["number"])
    }
}

impl Object for MissingNumber {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Plain
    }

    fn is_true(self: &Arc<Self>) -> bool {
        false
    }

    fn render(self: &Arc<Self>, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.used.store(true, Relaxed);
        Ok(())
    }
}

fn is_missing(value: &Value) -> bool {
    value.is_undefined() || value.downcast_object_ref::<MissingNumber>().is_some()
}

/// A fallback that is empty is no fallback, so the stand-in goes on to be printed.
fn default(value: Value, other: Option<Value>, also_if_false: Option<bool>) -> Value {
    let other = other.unwrap_or_else(|| "".into());
    let replaced = is_missing(&value) || also_if_false == Some(true) && !value.is_true();
    let stays = value.downcast_object_ref::<MissingNumber>().is_some() && print_value(&other).is_empty();
    if replaced && !stays { other } else { value }
}

/// Whether `template` makes a value from the number, without testing for it or giving a fallback.
pub(super) fn needs_number(template: &str, variables: &Value) -> bool {
    let (seen, mut environment) = (Arc::new(Seen::default()), TEXT.clone());
    // After `{% if caller.number %}`, the next value to be printed may have nothing to do with the number.
    let (watching, only_values) = (seen.clone(), !template.contains("{%"));
    environment.set_formatter(move |_, _, value| {
        if print_value(value).is_empty() & watching.read.swap(false, Relaxed) && only_values {
            watching.used.store(true, Relaxed);
        }
        Ok(())
    });
    environment.add_filter("default", default);
    environment.add_filter("d", default);
    environment.add_filter("urlencode", |value: Value| value);
    environment.add_test("defined", |value: Value| !is_missing(&value));
    environment.add_test("undefined", |value: Value| is_missing(&value));
    let variables = context! { caller => Value::from_object(Caller(seen.clone())), ..variables.clone() };
    let failed = environment.render_str(template, variables).is_err();
    seen.used.load(Relaxed) || failed && seen.read.load(Relaxed)
}
