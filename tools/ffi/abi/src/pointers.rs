//! Reading and writing the caller's memory. No other module goes through a raw pointer.

use std::ffi::{CStr, OsStr, c_char};
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::BoltlineResult;
use crate::result::{Outcome, invalid};

/// A `size` above this is taken for memory that was never set.
const MOST_BYTES: usize = 4096;
const SIZE_BYTES: usize = size_of::<u32>();

/// A struct that begins with its size, so that a later release can add fields at its end.
///
/// # Safety
/// It is `repr(C)`, its first field is a `u32`, and it has no padding. If it is ever [read], any bytes are a value of
/// it.
pub(crate) unsafe trait Growing: Copy {
    const NAME: &str;
    /// Its size in the release that introduced it.
    const FIRST_BYTES: usize;
}

/// Gives each struct its first size, which never changes.
macro_rules! growing {
    ($($name:ident = $first:literal),*) => {$(
        // SAFETY: Each is declared so, and those that the caller fills in hold only integers and raw pointers. The
        // tests compile the header with `-Wpadded`.
        unsafe impl $crate::pointers::Growing for $name {
            const NAME: &str = stringify!($name);
            const FIRST_BYTES: usize = $first;
        }
        const _: () = assert!(std::mem::offset_of!($name, size) == 0 && size_of::<$name>() >= $first);
    )*};
}
pub(crate) use growing;

#[cold]
#[inline(never)]
pub(crate) fn null(name: &str) -> BoltlineResult {
    invalid(format_args!("{name} is null"))
}

#[inline]
pub(crate) fn required<T>(pointer: Option<T>, name: &str) -> Outcome<T> {
    pointer.ok_or_else(|| null(name))
}

/// Stores a new handle, or else a null pointer.
pub(crate) fn create<T>(out: Option<&mut MaybeUninit<*mut T>>, make: impl FnOnce() -> Outcome<T>) -> Outcome {
    let out = required(out, "out")?.write(std::ptr::null_mut());
    *out = Box::into_raw(Box::new(make()?));
    Ok(())
}

/// The caller's `size`, if it is a possible one.
#[inline]
unsafe fn size_at<T: Growing>(pointer: *const T) -> Outcome<usize> {
    if pointer.is_null() {
        return Err(null(T::NAME));
    }
    // SAFETY: The struct begins with its size.
    let size = unsafe { pointer.cast::<u32>().read_unaligned() } as usize;
    if (T::FIRST_BYTES..=MOST_BYTES).contains(&size) { Ok(size) } else { Err(impossible_size(T::NAME, size)) }
}

#[cold]
fn impossible_size(name: &str, size: usize) -> BoltlineResult {
    invalid(format_args!("{name}.size: {size} is not the size of this struct; start from BOLTLINE_INIT({name})"))
}

/// The struct, if it is there and is of this very release.
#[inline(always)]
pub(crate) unsafe fn read_if_current<T: Growing>(pointer: *const T) -> Option<T> {
    // SAFETY: The struct begins with its size, it has that many bytes, and any bytes are a `T`.
    unsafe {
        (!pointer.is_null() && pointer.cast::<u32>().read_unaligned() as usize == size_of::<T>())
            .then(|| pointer.read_unaligned())
    }
}

/// Fields that an older caller lacks are zero. Those that a newer one has must be, since to ignore an option of an
/// order would be to send another order.
#[inline]
pub(crate) unsafe fn read<T: Growing>(pointer: *const T) -> Outcome<T> {
    // SAFETY: The caller's promise is passed on.
    unsafe { read_if_current(pointer).map_or_else(|| read_another_release(pointer), Ok) }
}

unsafe fn read_another_release<T: Growing>(pointer: *const T) -> Outcome<T> {
    // SAFETY: The struct has `size` bytes.
    let bytes = unsafe { size_at(pointer).map(|size| std::slice::from_raw_parts(pointer.cast::<u8>(), size))? };
    let (known, newer) = bytes.split_at(bytes.len().min(size_of::<T>()));
    if newer.iter().any(|&byte| byte != 0) {
        return Err(invalid(format_args!("{}: it sets a field that this release of the library lacks", T::NAME)));
    }
    let mut value = MaybeUninit::<T>::zeroed();
    // SAFETY: `known` is no longer than a `T`, and any bytes are one.
    unsafe {
        value.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(known.as_ptr(), known.len());
        Ok(value.assume_init())
    }
}

/// Reads an array of at most `most` structs. They lie as far apart as the first one's `size` says.
pub(crate) unsafe fn read_each<T: Growing>(
    (name, most): (&str, usize),
    (first, count): (*const T, usize),
    mut take: impl FnMut(T) -> Outcome,
) -> Outcome {
    if count > most {
        return Err(invalid(format_args!("{name}: there are {count}, and the limit is {most}")));
    }
    let mut stride = 0;
    (0..count).try_for_each(|index| {
        // SAFETY: The array has `count` elements, and all before this one were `stride` bytes long.
        let element = unsafe {
            let pointer = first.byte_add(index * stride);
            size_at(pointer).and_then(|size| {
                if index > 0 && size != stride {
                    return Err(invalid(format_args!("{}.size: {size} differs from the first one's", T::NAME)));
                }
                stride = size;
                read(pointer)
            })
        };
        element.and_then(&mut take).map_err(|result| result.within(name, index))
    })
}

/// A struct of the caller's whose `size` has been checked.
pub(crate) struct Destination<T> {
    out: *mut T,
    size: usize,
}

impl<T: Growing> Destination<T> {
    #[inline]
    pub unsafe fn new(out: *mut T) -> Outcome<Self> {
        // SAFETY: The caller's promise is passed on.
        Ok(Self { out, size: unsafe { size_at(out)? } })
    }

    /// An older caller gets the fields that it knows, and a newer one gets zeros in the rest. `size` stays as it is.
    #[inline(always)]
    pub fn write(self, value: &T) {
        let (from, to, known) =
            ((&raw const *value).cast::<u8>(), self.out.cast::<u8>(), self.size.min(size_of::<T>()));
        // SAFETY: The struct has `size` bytes, which is at least `known`, and a `T` has no padding to leak.
        unsafe {
            let copy = |len: usize| to.add(SIZE_BYTES).copy_from_nonoverlapping(from.add(SIZE_BYTES), len - SIZE_BYTES);
            // A constant length needs no call.
            if self.size == size_of::<T>() {
                return copy(size_of::<T>());
            }
            copy(known);
            to.add(known).write_bytes(0, self.size - known);
        }
    }
}

/// Writes what `make` gives, which is not called unless there is somewhere to put it.
pub(crate) unsafe fn fill<T: Growing>(out: *mut T, make: impl FnOnce() -> Outcome<T>) -> Outcome {
    // SAFETY: The caller's promise is passed on.
    let destination = unsafe { Destination::new(out)? };
    make().map(|value| destination.write(&value))
}

/// An array of the caller's, to be filled. Its items have no padding.
pub(crate) struct Room<T> {
    first: *mut T,
    capacity: usize,
}

impl<T> Room<T> {
    #[inline]
    pub unsafe fn new(name: &str, first: *mut T, capacity: usize) -> Outcome<Self> {
        if first.is_null() && capacity > 0 { Err(null(name)) } else { Ok(Self { first, capacity }) }
    }

    /// Writes as many as fit, and says how many that was.
    #[inline]
    pub fn fill(self, items: impl ExactSizeIterator<Item = T>) -> usize {
        let count = items.len().min(self.capacity);
        // SAFETY: The array has `capacity` items. No reference to it is made, so arrays that overlap do no harm.
        items.take(count).enumerate().for_each(|(n, item)| unsafe { self.first.add(n).write_unaligned(item) });
        count
    }
}

unsafe fn bytes<'a>(string: *const c_char, name: &str) -> Outcome<&'a [u8]> {
    // SAFETY: It ends in a zero byte, and outlives the exported function that uses it.
    if string.is_null() { Err(null(name)) } else { Ok(unsafe { CStr::from_ptr(string) }.to_bytes()) }
}

pub(crate) unsafe fn text<'a>(string: *const c_char, name: &str) -> Outcome<&'a str> {
    // SAFETY: The caller's promise is passed on.
    str::from_utf8(unsafe { bytes(string, name)? }).map_err(|_| invalid(format_args!("{name} is not UTF-8")))
}

pub(crate) unsafe fn path<'a>(string: *const c_char) -> Outcome<&'a Path> {
    // SAFETY: The caller's promise is passed on.
    Ok(OsStr::from_bytes(unsafe { bytes(string, "path")? }).as_ref())
}

/// Reserved bytes will get a meaning one day, so they must be zero now.
pub(crate) fn unused(name: &str, reserved: &[u8]) -> Outcome {
    if reserved.iter().all(|&byte| byte == 0) {
        Ok(())
    } else {
        Err(invalid(format_args!("{name}.reserved must be 0")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A struct in its second release.
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[repr(C)]
    struct Grown {
        size: u32,
        old: u32,
        new: u32,
    }
    growing!(Grown = 8);

    fn read_words(words: &[u32]) -> Outcome<(u32, u32)> {
        // SAFETY: Each test gives as many bytes as its first word says, or else an impossible size.
        unsafe { read(words.as_ptr().cast::<Grown>()).map(|it| (it.old, it.new)) }
    }

    fn filled(size: u32) -> [u32; 5] {
        let mut words = [size, 9, 9, 9, 9];
        // SAFETY: No test says more than 20 bytes.
        unsafe { fill(words.as_mut_ptr().cast(), || Ok(Grown { size: 0, old: 1, new: 2 })).unwrap() };
        words
    }

    #[test]
    fn a_field_that_an_older_caller_lacks_is_zero_and_one_that_a_newer_caller_sets_is_refused() {
        assert_eq!(read_words(&[8, 1, 9]), Ok((1, 0)));
        assert_eq!(read_words(&[12, 1, 2]), Ok((1, 2)));
        assert_eq!(read_words(&[16, 1, 2, 0]), Ok((1, 2)));
        for words in [&[16, 1, 2, 3][..], &[0], &[7], &[4097]] {
            assert_eq!(read_words(words), Err(BoltlineResult::INVALID));
        }
    }

    #[test]
    fn no_byte_is_written_past_the_callers_size() {
        assert_eq!([8, 12, 16].map(filled), [[8, 1, 9, 9, 9], [12, 1, 2, 9, 9], [16, 1, 2, 0, 9]]);
    }

    #[test]
    fn an_array_is_walked_by_the_callers_size() {
        let olds = |words: &[u32]| {
            let mut olds = Vec::new();
            let take = |it: Grown| {
                olds.push(it.old);
                Ok(())
            };
            // SAFETY: Each array has two elements.
            unsafe { read_each(("array", 2), (words.as_ptr().cast(), 2), take) }.map(|()| olds)
        };
        assert_eq!(olds(&[8, 1, 8, 2]), Ok(vec![1, 2]));
        assert_eq!(olds(&[16, 1, 0, 0, 16, 2, 0, 0]), Ok(vec![1, 2]));
        assert_eq!(olds(&[8, 1, 12, 2, 0]), Err(BoltlineResult::INVALID));
    }
}
