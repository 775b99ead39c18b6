// A quad that covers the viewport, at a given depth.
#ifndef BUMPS
#define BUMPS 6.0
#endif
layout(constant_id = 0) const float GAIN = 1.0;
layout(push_constant) uniform Wall { float aspect; float depth; };
layout(location = 0) out vec3 world;
layout(location = 1) out vec2 uv;
layout(location = 2) out vec2 bump_phase;

void main() {
    vec2 corner = 2.0 * vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) - 1.0;
    world = vec3(corner.x * aspect, corner.y, 0.0);
    uv = 0.6 * world.xy + depth;
    bump_phase = world.xy * BUMPS * GAIN;
    gl_Position = vec4(corner, depth, 1.0);
}
