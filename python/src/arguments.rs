//! Python's values, read as the engine's.

use std::fmt::Display;
use std::str::FromStr;
use std::time::Duration;

use boltline::{Delta, InstrumentId, Price, ProfileHandle, Router, SessionHandle};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDate, PyDelta, PyFloat, PyString};
use serde::de::DeserializeOwned;
use serde::de::value::{self, StrDeserializer};

use crate::instrument::Instrument;
use crate::results::{decimal_type, instrument_id_type};

/// Lets a type be a parameter of a Python call.
macro_rules! argument {
    ($type:ty $(where T: $bound:path)?, |$object:ident| $read:expr) => {
        impl<'a, 'py $(, T: $bound)?> FromPyObject<'a, 'py> for $type {
            type Error = PyErr;

            fn extract(object: Borrowed<'a, 'py, PyAny>) -> PyResult<Self> {
                let $object: &Bound<'py, PyAny> = &object;
                $read
            }
        }
    };
}
pub(crate) use argument;

pub fn invalid(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

pub fn parse<T: FromStr<Err: Display>>(text: &str) -> PyResult<T> {
    text.parse().map_err(invalid)
}

fn wrong_type<T>(object: &Bound<'_, PyAny>, expected: &str) -> PyResult<T> {
    Err(PyTypeError::new_err(format!("expected {expected}, not {}", object.get_type().name()?)))
}

fn is_integer(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    Ok(!object.is_instance_of::<PyBool>() && object.hasattr("__index__")?)
}

/// A number in plain digits. A float gives the fewest digits that identify it.
fn digits(number: &Bound<'_, PyAny>) -> PyResult<String> {
    if number.is_instance(decimal_type(number.py())?)? {
        let text = number.str()?.to_string();
        // Writing out a vast exponent would take all the memory there is.
        if text.contains(['E', 'e']) && (-40..=40).contains(&number.call_method0("adjusted")?.extract::<i64>()?) {
            return number.call_method1("__format__", ("f",))?.extract();
        }
        Ok(text)
    } else if number.is_instance_of::<PyString>() {
        number.extract()
    } else if let Ok(float) = number.cast::<PyFloat>() {
        Ok(float.value().to_string())
    } else if is_integer(number)? {
        Ok(number.call_method0("__index__")?.str()?.to_string())
    } else {
        wrong_type(number, "a Decimal, a str, an int or a float")
    }
}

/// A price in rupees.
#[derive(Clone, Copy)]
pub struct Rupees {
    pub price: Price,
    is_float: bool,
}

argument!(Rupees, |it| Ok(Self { price: parse(&digits(it)?)?, is_float: it.is_instance_of::<PyFloat>() }));

/// The prices of a request that were given as floats. A float cannot say which decimal was meant, so it is taken only
/// if it is on its instrument's tick.
#[derive(Clone, Default)]
pub struct Floats(Vec<(InstrumentId, Price)>);

impl Floats {
    pub fn among(instrument: InstrumentId, prices: impl IntoIterator<Item = Rupees>) -> Self {
        Self(prices.into_iter().filter(|it| it.is_float).map(|it| (instrument, it.price)).collect())
    }

    pub fn require_ticks(&self, router: &mut Router) -> PyResult<()> {
        for &(instrument, price) in &self.0 {
            // The engine refuses an instrument that it does not know.
            let Some(tick) = router.instruments().get(instrument).map(|it| it.tick()) else { continue };
            if price.raw().checked_rem(tick.raw()) != Some(0) {
                return Err(invalid(format_args!("the float {price} is not on the tick of {instrument}, {tick}")));
            }
        }
        Ok(())
    }
}

/// A delta. It comes from a model and is not money, so a float is rounded.
pub struct Units(pub Delta);

argument!(Units, |it| match it.cast::<PyFloat>() {
    Ok(float) => parse(&format!("{:.8}", float.value())).map(Self),
    Err(_) => parse(&digits(it)?).map(Self),
});

/// An instrument: itself, its number, or text such as `equity:500112`.
#[derive(Clone, Copy)]
pub struct Id(pub InstrumentId);

argument!(Id, |it| {
    if let Ok(instrument) = it.cast::<Instrument>() {
        Ok(Self(instrument.get().0.id()))
    } else if it.is_instance_of::<PyString>() {
        parse(it.extract()?).map(Self)
    } else if is_integer(it)? {
        let (id, has_segment) = (InstrumentId::new(it.extract()?), it.is_instance(instrument_id_type(it.py())?)?);
        let segment: Option<Word<_>> = if has_segment { it.getattr("segment")?.extract()? } else { None };
        Ok(Self(segment.map_or(id, |Word(segment)| id.in_segment(segment))))
    } else {
        wrong_type(it, "an Instrument, an int or a str")
    }
});

/// A choice or a code, spelt as in JSON and TOML.
#[derive(Clone, Copy)]
pub struct Word<T>(pub T);

argument!(Word<T> where T: DeserializeOwned, |it| {
    T::deserialize(StrDeserializer::<value::Error>::new(it.extract()?)).map(Self).map_err(invalid)
});

/// A time span: a number of seconds, or a `timedelta`. As in `threading`, one that is negative has passed already.
#[derive(Clone, Copy)]
pub struct Seconds(pub Duration);

argument!(Seconds, |it| {
    let seconds: f64 =
        if it.is_instance_of::<PyDelta>() { it.call_method0("total_seconds")?.extract()? } else { it.extract()? };
    if seconds.is_nan() {
        return Err(invalid("a time span cannot be NaN"));
    }
    Ok(Self(Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX)))
});

/// A trading day: a `date`, or text such as `2026-12-31`.
#[derive(Clone, Copy)]
pub struct Day(pub boltline::Date);

argument!(Day, |it| {
    if it.is_instance_of::<PyDate>() {
        let (year, month, day) = (it.getattr("year")?, it.getattr("month")?, it.getattr("day")?);
        boltline::Date::new(year.extract()?, month.extract()?, day.extract()?).map(Self).map_err(invalid)
    } else if it.is_instance_of::<PyString>() {
        parse(it.extract()?).map(Self)
    } else {
        wrong_type(it, "a date or a str")
    }
});

pub fn session_named(router: &Router, name: &str) -> PyResult<SessionHandle> {
    router.session(name).ok_or_else(|| {
        let names = router.session_names().collect::<Vec<_>>().join(", ");
        invalid(format_args!("there is no session {name:?}: the configuration has {names}"))
    })
}

/// The session and the profile that a request names, looked up.
pub fn handles(
    router: &Router,
    session: Option<&str>,
    profile: Option<&str>,
) -> PyResult<(Option<SessionHandle>, Option<ProfileHandle>)> {
    let profile_named =
        |name| router.profile(name).ok_or_else(|| invalid(format_args!("there is no profile {name:?}")));
    Ok((session.map(|name| session_named(router, name)).transpose()?, profile.map(profile_named).transpose()?))
}

/// Calls a builder's methods for the keywords that were given.
pub trait Keywords: Sized {
    fn given<V>(self, value: Option<V>, set: impl FnOnce(Self, V) -> Self) -> Self {
        match value {
            Some(value) => set(self, value),
            None => self,
        }
    }

    fn flag(self, is_set: bool, set: impl FnOnce(Self) -> Self) -> Self {
        if is_set { set(self) } else { self }
    }
}

impl<T> Keywords for T {}
