@group(0) @binding(0) var<storage, read_write> sums: array<u32>;
var<workgroup> squares: array<u32, 64>;

// Each invocation sums the squares of its workgroup's indices up to its own, through workgroup memory.
@compute @workgroup_size(64)
fn sum_squares(@builtin(global_invocation_id) global: vec3u, @builtin(local_invocation_index) local: u32) {
    squares[local] = global.x * global.x;
    workgroupBarrier();
    var sum = 0u;
    for (var index = 0u; index <= local; index++) {
        sum += squares[index];
    }
    sums[global.x] = sum;
}

// The upper left half of the target. Its long edge passes through no pixel's centre.
@vertex
fn corner(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    let corners = array(vec2f(-1.0, 1.0), vec2f(1.0 + 1.0 / 64.0, 1.0), vec2f(-1.0, -1.0 - 1.0 / 64.0));
    return vec4f(corners[index], 0.0, 1.0);
}

@fragment
fn coordinates(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return vec4f(floor(position.xy) * 4.0 / 255.0, 0.0, 1.0);
}
