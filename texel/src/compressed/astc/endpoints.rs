//! ASTC's LDR colour endpoint modes.

/// Two RGBA colours of 8 bits.
pub(super) type Endpoints = [[u32; 4]; 2];
type Color = [i32; 4];

const OPAQUE: i32 = 255;

pub(super) fn value_count(mode: u32) -> usize {
    2 * (mode as usize / 4 + 1)
}

/// `None` for an HDR mode.
pub(super) fn decode(mode: u32, values: &[u32]) -> Option<Endpoints> {
    // Values come in pairs, one for each channel. The last is alpha, if the mode has it.
    let pair = |index: usize| [values[2 * index] as i32, values[2 * index + 1] as i32];
    let colors = |channels: [[i32; 2]; 4]| [0, 1].map(|end| channels.map(|channel| channel[end]));
    let grey = |luminance, alpha| colors([luminance, luminance, luminance, alpha]);
    let endpoints = match mode {
        0 => grey(pair(0), [OPAQUE; 2]),
        1 => {
            let [first, second] = pair(0);
            let base = first >> 2 | second & 0xc0;
            grey([base, base + (second & 0x3f)], [OPAQUE; 2])
        }
        4 => grey(pair(0), pair(1)),
        5 => grey(base_and_offset(pair(0)), base_and_offset(pair(1))),
        6 | 10 => {
            let ([red, green], [blue, scale]) = (pair(0), pair(1));
            let scaled = |channel: i32| [(channel * scale) >> 8, channel];
            colors([scaled(red), scaled(green), scaled(blue), if mode == 10 { pair(2) } else { [OPAQUE; 2] }])
        }
        8 | 9 | 12 | 13 => {
            let channel = |index| if mode % 2 == 1 { base_and_offset(pair(index)) } else { pair(index) };
            let [first, second] =
                colors([channel(0), channel(1), channel(2), if mode >= 12 { channel(3) } else { [OPAQUE; 2] }]);
            let brightness = |color: Color| color[0] + color[1] + color[2];
            if brightness(second) >= brightness(first) {
                [first, second]
            } else {
                [second, first].map(contract_to_blue)
            }
        }
        _ => return None,
    };
    Some(endpoints.map(|color| color.map(|channel| channel.clamp(0, 255) as u32)))
}

/// The second value lends its top bit to the base, and keeps a signed offset of six bits.
fn base_and_offset([first, second]: [i32; 2]) -> [i32; 2] {
    let base = first >> 1 | second & 0x80;
    [base, base + (second << 25 >> 26)]
}

fn contract_to_blue([red, green, blue, alpha]: Color) -> Color {
    [(red + blue) >> 1, (green + blue) >> 1, blue, alpha]
}
