//! Reads a server's connection setup, to learn whether a visual's pixels are laid out as B8G8R8A8.
//!
//! The offsets are those of the X11 protocol's encoding of the setup, whose numbers are in the client's byte order.

const SETUP_BYTES: usize = 40;
const SETUP_VENDOR_LEN: usize = 24;
const SETUP_SCREEN_COUNT: usize = 28;
const SETUP_FORMAT_COUNT: usize = 29;
const SETUP_IMAGE_BYTE_ORDER: usize = 30;
const FORMAT_BYTES: usize = 8;
const SCREEN_BYTES: usize = 40;
const SCREEN_DEPTH_COUNT: usize = 39;
const DEPTH_BYTES: usize = 8;
const DEPTH_VISUAL_COUNT: usize = 2;
const VISUAL_BYTES: usize = 24;
const VISUAL_CLASS: usize = 4;
const VISUAL_MASKS: [usize; 3] = [8, 12, 16];

const LEAST_SIGNIFICANT_FIRST: u8 = 0;
const TRUE_COLOR: u8 = 4;
const DIRECT_COLOR: u8 = 5;
const RED_GREEN_BLUE_MASKS: [u32; 3] = [0xff_0000, 0xff00, 0xff];
const BITS_PER_PIXEL: u8 = 32;

/// Whether a window with this visual shows rows of B8G8R8A8 pixels as they are.
pub fn is_bgra(setup: &[u8], visual_id: u32) -> bool {
    check_visual(setup, visual_id).unwrap_or(false)
}

/// `None` if the setup does not list the visual.
fn check_visual(mut rest: &[u8], visual_id: u32) -> Option<bool> {
    let setup = rest.split_off(..SETUP_BYTES)?;
    let _vendor = rest.split_off(..count_at(setup, SETUP_VENDOR_LEN).next_multiple_of(4))?;
    let formats = rest.split_off(..usize::from(setup[SETUP_FORMAT_COUNT]) * FORMAT_BYTES)?;
    for _ in 0..setup[SETUP_SCREEN_COUNT] {
        for _ in 0..rest.split_off(..SCREEN_BYTES)?[SCREEN_DEPTH_COUNT] {
            let depth = rest.split_off(..DEPTH_BYTES)?;
            let visuals = rest.split_off(..count_at(depth, DEPTH_VISUAL_COUNT) * VISUAL_BYTES)?;
            if let Some(visual) = visuals.chunks(VISUAL_BYTES).find(|visual| word_at(visual, 0) == visual_id) {
                return Some(
                    setup[SETUP_IMAGE_BYTE_ORDER] == LEAST_SIGNIFICANT_FIRST
                        && formats.chunks(FORMAT_BYTES).any(|format| format.starts_with(&[depth[0], BITS_PER_PIXEL]))
                        && matches!(visual[VISUAL_CLASS], TRUE_COLOR | DIRECT_COLOR)
                        && VISUAL_MASKS.map(|offset| word_at(visual, offset)) == RED_GREEN_BLUE_MASKS,
                );
            }
        }
    }
    None
}

fn count_at(record: &[u8], offset: usize) -> usize {
    u16::from_ne_bytes([record[offset], record[offset + 1]]).into()
}

fn word_at(record: &[u8], offset: usize) -> u32 {
    u32::from_ne_bytes(std::array::from_fn(|byte| record[offset + byte]))
}
