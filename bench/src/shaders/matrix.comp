const uint TILE = 16;
layout(local_size_x = TILE, local_size_y = TILE) in;
layout(push_constant) uniform Shape { uint size; };
layout(set = 0, binding = 0) readonly buffer Left { float left[]; };
layout(set = 0, binding = 1) readonly buffer Right { float right[]; };
layout(set = 0, binding = 2) writeonly buffer Product { float product[]; };

shared float left_tile[TILE][TILE];
shared float right_tile[TILE][TILE];

void main() {
    uvec2 local = gl_LocalInvocationID.xy;
    uvec2 global = gl_GlobalInvocationID.xy;
    float sum = 0.0;
    for (uint start = 0; start < size; start += TILE) {
        left_tile[local.y][local.x] = left[global.y * size + start + local.x];
        right_tile[local.y][local.x] = right[(start + local.y) * size + global.x];
        barrier();
        for (uint k = 0; k < TILE; k++) {
            sum += left_tile[local.y][k] * right_tile[k][local.x];
        }
        barrier();
    }
    product[global.y * size + global.x] = sum;
}
