use cando2::*;

unsafe extern "C" {
    fn free(pointer: *mut c_void);
}

harness! {
    state: {
        title: CString,
        returns: CString,
    },

    signature: unsafe extern "C" fn(*const c_char) -> *mut c_char,

    fn run(&mut self) {
        unsafe {
            let slug = (*SYMBOL)(self.title.as_ptr());
            assert!(!slug.is_null(), "slugify returned NULL");
            self.returns = CStr::from_ptr(slug).to_owned();
            free(slug.cast());
        }
    }
}
