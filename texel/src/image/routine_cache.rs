//! Image operations on descriptors that are known only at run time.
//!
//! The shader leaves its operands in scratch memory, and calls the host once for each distinct pair of descriptors.
//! The host runs a routine that was compiled for their keys, from the same IR that would have been inlined.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::hash::BuildHasher;
use std::io::Write;
use std::mem::offset_of;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use lanes::{Address, Builder, CompileError, Frame, Memory, Options, Routine, Type, Value};
use parking_lot::Mutex;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::request::{Kind, Request};
use super::{Known, emit_known};
use crate::{Bound, Descriptor, ImageKey, ImageOperation, ImageType, SamplerKey};

/// Past this many routines, a cache starts again.
const MAX_ROUTINES: usize = 1024;
/// The routines that each thread finds without a lock.
const RECENT_ROUTINES: usize = 64;
const RESULTS: u32 = 4;

/// The start of a call's scratch memory. A vector for each result follows it, and then one for each operand.
#[repr(C, align(64))]
struct CallHeader {
    /// Bit `n` is lane `n`.
    lanes: u64,
    cache: *const RoutineCache,
}

/// What the calls with one signature and width share. Generated code holds its address.
struct Site {
    /// Never used twice in a process, unlike the address.
    id: u64,
    signature: Request<Type>,
    /// The caller's lanes, which need not be the executor's usual number.
    width: u32,
}

type SiteKey = (Request<Type>, u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct RoutineKey {
    site: u64,
    image: ImageKey,
    sampler: SamplerKey,
}

/// A bounded cache of the routines for descriptors whose keys are known only at run time. It outlives every
/// routine that was built with it.
pub struct RoutineCache {
    options: Options,
    sites: Mutex<FxHashMap<SiteKey, Arc<Site>>>,
    routines: Mutex<FxHashMap<RoutineKey, Arc<Routine>>>,
}

#[derive(Default)]
struct ThreadState {
    frame: Frame,
    recent: Vec<Option<(RoutineKey, Arc<Routine>)>>,
}

thread_local! {
    static THREAD: RefCell<ThreadState> = RefCell::default();
}

pub(crate) fn prepare_thread() {
    THREAD.with(|_| ());
}

impl RoutineCache {
    pub fn new(options: Options) -> Arc<Self> {
        Arc::new(Self { options, sites: Mutex::default(), routines: Mutex::default() })
    }

    /// Emits `operation`, for the active lanes. Whatever the operands, it touches nothing outside the view's image,
    /// and gives robustness2's values for what is out of range or null. Unused results are zero.
    pub fn emit(
        &self,
        b: &mut Builder,
        ty: ImageType,
        image: Bound<ImageKey>,
        sampler: Option<Bound<SamplerKey>>,
        operation: ImageOperation,
    ) -> [Value; 4] {
        let request = Request::new(b, ty, operation);
        let sampler = sampler.filter(|_| request.kind.uses_sampler());
        match (image.key, sampler) {
            (Some(key), None | Some(Bound { key: Some(_), .. })) => {
                let sampler = sampler.and_then(|sampler| Some((sampler.descriptor, sampler.key?)));
                emit_known(b, Known { image: (image.descriptor, key), sampler }, &request)
            }
            _ => self.emit_call(
                b,
                [image.descriptor, sampler.map_or(image.descriptor, |sampler| sampler.descriptor)],
                &request,
            ),
        }
    }

    fn emit_call(&self, b: &mut Builder, descriptors: [Value; 2], request: &Request<Value>) -> [Value; 4] {
        let mut vectors = RESULTS;
        let signature = request.map(|operand| {
            vectors += 1;
            b.type_of(operand)
        });
        let scratch = b.scratch(size_of::<CallHeader>() as u32 + vectors * 4 * b.width());
        let mut next = RESULTS;
        request.map(|operand| b.store(vector(b, scratch, take(&mut next)), operand));
        let site = b.u64(self.site_address(signature, b.width()));
        let (header, cache) = (Address::new(Memory::Private, scratch), b.u64(std::ptr::from_ref(self) as u64));
        b.store(header.plus(offset_of!(CallHeader, cache) as i32), cache);

        let distinct = b.begin_loop();
        let [(image, same_image), (sampler, same_sampler)] = descriptors.map(|descriptor| {
            let first = b.first(descriptor);
            (first, b.eq(descriptor, first))
        });
        let is_served = b.and(same_image, same_sampler);
        let lanes = b.mask_to_bits(is_served);
        b.store(header.plus(offset_of!(CallHeader, lanes) as i32), lanes);
        b.call(run_routine, &[site, scratch, image, sampler]);
        b.branch_if(is_served, distinct);
        b.end();

        let ty = request.result_type();
        std::array::from_fn(|index| match request.kind {
            Kind::Write => b.constant(ty, 0),
            _ => b.load(ty, vector(b, scratch, index as u32)),
        })
    }

    fn site_address(&self, signature: Request<Type>, width: u32) -> u64 {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let mut sites = self.sites.lock();
        let new_site = || Arc::new(Site { id: NEXT_ID.fetch_add(1, Ordering::Relaxed), signature, width });
        Arc::as_ptr(sites.entry((signature, width)).or_insert_with(new_site)) as u64
    }

    fn find_or_compile(&self, site: &Site, key: RoutineKey) -> Result<Arc<Routine>, CompileError> {
        let mut routines = self.routines.lock();
        if let Some(routine) = routines.get(&key) {
            return Ok(Arc::clone(routine));
        }
        let mut b = Builder::new(site.width);
        let [scratch, image, sampler] = [0, 1, 2].map(|index| b.param(index));
        let lanes = b.load(Type::I64, Address::field(scratch, offset_of!(CallHeader, lanes)));
        let is_served = b.bits_to_mask(lanes);
        b.begin_if(is_served);
        let mut next = RESULTS;
        let request = site.signature.map(|ty| b.load(ty, vector(&b, scratch, take(&mut next))));
        let known = Known { image: (image, key.image), sampler: Some((sampler, key.sampler)) };
        for (index, result) in (0..).zip(emit_known(&mut b, known, &request)) {
            b.store(vector(&b, scratch, index), result);
        }
        b.end();
        let routine = Arc::new(Routine::compile("image operation", b.finish(), &self.options)?);
        if routines.len() >= MAX_ROUTINES {
            routines.clear();
        }
        routines.insert(key, Arc::clone(&routine));
        Ok(routine)
    }
}

fn take(next: &mut u32) -> u32 {
    std::mem::replace(next, *next + 1)
}

fn vector(b: &Builder, scratch: Value, index: u32) -> Address {
    let offset_bytes = size_of::<CallHeader>() as u32 + index * 4 * b.width();
    Address::new(Memory::Private, scratch).plus(offset_bytes as i32).per_lane(4)
}

/// If there can be no routine, the work is cancelled: it must not go on with made-up texels.
///
/// # Safety
/// The arguments are those that [`RoutineCache::emit_call`] passes.
unsafe extern "C" fn run_routine(site: u64, scratch: u64, image: u64, sampler: u64) -> u64 {
    // SAFETY: the caller has filled the header; the cache and its sites outlive the routines that were built with
    // it; and whoever bound the descriptors keeps them readable.
    let (cache, site, image_descriptor, sampler_descriptor) = unsafe {
        let cache = (*(scratch as *const CallHeader)).cache;
        let descriptor = |address: u64| (address as *const Descriptor).read_unaligned();
        (&*cache, &*(site as *const Site), descriptor(image), descriptor(sampler))
    };
    let sampler_key = if site.signature.kind.uses_sampler() { sampler_descriptor.sampler_key } else { SamplerKey(0) };
    let key = RoutineKey { site: site.id, image: ImageKey(image_descriptor.image_key_or_size), sampler: sampler_key };
    let run = |ThreadState { frame, recent }: &mut ThreadState| {
        recent.resize(RECENT_ROUTINES, None);
        let slot = &mut recent[FxBuildHasher.hash_one(key) as usize % RECENT_ROUTINES];
        let (_, routine) = match slot {
            Some(entry) if entry.0 == key => entry,
            _ => slot.insert((key, cache.find_or_compile(site, key)?)),
        };
        // SAFETY: the routine was compiled for this site's scratch layout and for these descriptors' keys.
        unsafe { routine.run(frame, &[scratch, image, sampler]) };
        Ok::<(), CompileError>(())
    };
    let failure = match catch_unwind(AssertUnwindSafe(|| THREAD.with_borrow_mut(run))) {
        Ok(Ok(())) => return 0,
        Ok(Err(error)) => error.to_string(),
        Err(_) => "an internal error".to_owned(),
    };
    if !cache.options.cancel.swap(true, Ordering::Relaxed) {
        let _ = writeln!(std::io::stderr(), "outcode: cannot compile an image operation: {failure}");
    }
    0
}
