//! Making the system refuse a call, for all threads of this child process.

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W, c_int, c_long, sock_filter};

/// Offsets in `struct seccomp_data`.
const NUMBER: u32 = 0;
const THIRD_ARGUMENT: u32 = 32;

/// The call fails with `error`; with `bits`, only if its third argument has one of them.
fn refuse(call: c_long, bits: Option<c_int>, error: c_int) {
    let step = |code: u32, k: u32, jf: u8| sock_filter { code: code as u16, jt: 0, jf, k };
    let load = |offset| step(BPF_LD | BPF_W | BPF_ABS, offset, 0);
    let test = bits.map_or(vec![], |bits| vec![load(THIRD_ARGUMENT), step(BPF_JMP | BPF_JSET, bits as u32, 1)]);
    let mut steps = vec![load(NUMBER), step(BPF_JMP | BPF_JEQ, call as u32, test.len() as u8 + 1)];
    steps.extend(test);
    steps.extend(
        [libc::SECCOMP_RET_ERRNO | error as u32, libc::SECCOMP_RET_ALLOW].map(|verdict| step(BPF_RET, verdict, 0)),
    );
    let program = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    // SAFETY: the program is live, and only makes a call of this process fail.
    unsafe {
        assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1u64, 0u64, 0u64, 0u64), 0);
        let (mode, flags) = (libc::SECCOMP_SET_MODE_FILTER, libc::SECCOMP_FILTER_FLAG_TSYNC);
        assert_eq!(libc::syscall(libc::SYS_seccomp, mode, flags, &raw const program), 0);
    }
}

pub fn executable_memory(error: c_int) {
    refuse(libc::SYS_mprotect, Some(libc::PROT_EXEC), error);
}

/// By the kernel's own switch, or by a filter on kernels before 6.3.
pub fn write_then_execute() {
    // SAFETY: this takes only numbers.
    if unsafe { libc::prctl(libc::PR_SET_MDWE, u64::from(libc::PR_MDWE_REFUSE_EXEC_GAIN), 0u64, 0u64, 0u64) } != 0 {
        executable_memory(libc::EACCES);
    }
}

pub fn new_threads() {
    [libc::SYS_clone, libc::SYS_clone3].into_iter().for_each(|call| refuse(call, None, libc::EAGAIN));
}
