//! The engine's values, given to Python.

use std::time::Duration;

use boltline::{
    Alarm, Amount, CancelReason, ClientCode, Cmd, CorrectionCause, Date, Delta, DisarmReason, DownReason, Figure,
    InstrumentId, Mode, Multiplier, OptionType, Price, Qty, Reason, Scope, Segment, Side, Text, TimeInForce,
};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDate, PyList, PyType};

pub type Object<'py> = PyResult<Bound<'py, PyAny>>;

pub fn decimal_type(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static TYPE: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    TYPE.import(py, "decimal", "Decimal")
}

pub fn instrument_id_type(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static TYPE: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    TYPE.import(py, "boltline._instrument_id", "InstrumentId")
}

/// A value that has a form in Python. The engine's types cannot implement PyO3's own trait from here.
pub trait ToPython {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py>;
}

macro_rules! to_python {
    ($($($type:ty),* => |$it:ident, $py:ident| $object:expr;)*) => {$($(
        impl ToPython for $type {
            fn to_python<'py>(&self, $py: Python<'py>) -> Object<'py> {
                let $it = self;
                $object.into_bound_py_any($py)
            }
        }
    )*)*};
}

to_python! {
    bool, char, i8, u8, u16, i32, u32, i64, u64, usize, str, String, std::path::Path => |it, py| it;
    Qty => |it, py| it.get();
    Duration => |it, py| it.as_secs_f64();
    Price, Amount, Delta => |it, py| decimal_type(py)?.call1((it.to_string(),))?;
    Multiplier => |it, py| py.import("fractions")?.call_method1("Fraction", (it.numerator(), it.denominator()))?;
    Date => |it, py| PyDate::new(py, it.year().into(), it.month() as u8, it.day() as u8)?;
    InstrumentId => |it, py| instrument_id_type(py)?.call1((it.get(), it.segment().map(Segment::as_str)))?;
    Side, Text => |it, py| it.to_string();
    Alarm, CancelReason, ClientCode, Cmd, CorrectionCause, DisarmReason, DownReason, Mode, OptionType, Reason, Scope,
        Segment => |it, py| it.as_str();
    TimeInForce => |it, py| format!("{it:?}").to_lowercase();
    Figure => |it, py| match it {
        Figure::Qty(qty) => qty.to_python(py)?,
        Figure::Count(count) => count.to_python(py)?,
        decimal => decimal_type(py)?.call1((decimal.to_string(),))?,
    };
}

impl<T: ToPython + ?Sized> ToPython for &T {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        T::to_python(self, py)
    }
}

impl<T: ToPython> ToPython for Option<T> {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.as_ref().map_or_else(|| Ok(py.None().into_bound(py)), |it| it.to_python(py))
    }
}

impl<A: ToPython, B: ToPython> ToPython for (A, B) {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        (self.0.to_python(py)?, self.1.to_python(py)?).into_bound_py_any(py)
    }
}

impl<T: ToPython> ToPython for [T] {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        let items = self.iter().map(|it| it.to_python(py)).collect::<PyResult<Vec<_>>>()?;
        Ok(PyList::new(py, items)?.into_any())
    }
}

/// Such as `Level(price=Decimal('1066.05'), qty=10)`.
pub fn repr(object: &Bound<'_, PyAny>, fields: &[&str]) -> PyResult<String> {
    let fields = fields.iter().map(|&field| Ok(format!("{field}={}", object.getattr(field)?.repr()?)));
    Ok(format!("{}({})", object.get_type().name()?, fields.collect::<PyResult<Vec<_>>>()?.join(", ")))
}

/// Declares a read-only class round a copy of one of the engine's values: its properties, then any methods.
macro_rules! view {
    ($(#[doc = $doc:literal])* $name:ident($type:ty) |$it:ident| { $($field:ident: $value:expr,)* } $($methods:tt)*) => {
        $(#[doc = $doc])*
        #[pyclass(frozen, module = "boltline")]
        pub struct $name(pub $type);

        #[pymethods]
        impl $name {
            $(
                #[getter]
                fn $field<'py>(&self, py: Python<'py>) -> $crate::results::Object<'py> {
                    let $it = &self.0;
                    $crate::results::ToPython::to_python(&$value, py)
                }
            )*

            fn __repr__(slf: &Bound<'_, Self>) -> PyResult<String> {
                $crate::results::repr(slf, &[$(stringify!($field)),*])
            }

            $($methods)*
        }

        impl $crate::results::ToPython for $type {
            fn to_python<'py>(&self, py: Python<'py>) -> $crate::results::Object<'py> {
                Ok(Bound::new(py, $name(self.to_owned()))?.into_any())
            }
        }
    };
}
pub(crate) use view;
