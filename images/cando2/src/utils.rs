//! The pointer conversions that newer runners use. C gets NULL for what is empty or absent.

pub mod util {
    use std::ffi::{CString, c_char};
    use std::ptr::{null, null_mut};

    pub fn vec_as_ptr<T>(items: &[T]) -> *const T {
        items.first().map_or(null(), |_| items.as_ptr())
    }

    pub fn vec_as_mut_ptr<T>(items: &mut [T]) -> *mut T {
        match items {
            [] => null_mut(),
            _ => items.as_mut_ptr(),
        }
    }

    pub fn cstr_as_ptr(text: &Option<CString>) -> *const c_char {
        text.as_deref().map_or(null(), |text| text.as_ptr())
    }

    /// Gives up ownership; `ptr_to_cstr` takes it back.
    pub fn cstr_as_mut_ptr(text: Option<CString>) -> *mut c_char {
        text.map_or(null_mut(), CString::into_raw)
    }

    /// Takes ownership of a string from `cstr_as_mut_ptr` or `malloc`.
    #[expect(clippy::not_unsafe_ptr_arg_deref, reason = "runners call it outside `unsafe`")]
    pub fn ptr_to_cstr(pointer: *mut c_char) -> Option<CString> {
        // SAFETY: the runner vouches for the pointer, and Rust's default allocator is `malloc`.
        (!pointer.is_null()).then(|| unsafe { CString::from_raw(pointer) })
    }
}
