"""A low-latency order-routing engine for BSE's Enhanced Trading Interface. The stubs are the reference."""

from boltline._instrument_id import InstrumentId as InstrumentId
from boltline._native import *  # noqa: F403

from . import events as events
