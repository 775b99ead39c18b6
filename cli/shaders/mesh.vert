#version 450
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 uv;

layout(location = 0) out vec3 world_position;
layout(location = 1) out vec3 world_normal;
layout(location = 2) out vec2 pattern_uv;

void main() {
    world_position = (object.model_to_world * vec4(position, 1.0)).xyz;
    world_normal = mat3(object.model_to_world) * normal;
    pattern_uv = uv * object.repeats;
    gl_Position = view.world_to_clip * vec4(world_position, 1.0);
}
