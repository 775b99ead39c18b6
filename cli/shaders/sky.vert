#version 450
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"

layout(location = 0) out vec3 ray;

// One triangle on the far plane that covers the screen.
void main() {
    vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0;
    vec4 point = view.clip_to_world * vec4(corner, 0.5, 1.0);
    ray = point.xyz / point.w - view.eye.xyz;
    gl_Position = vec4(corner, 1.0, 1.0);
}
