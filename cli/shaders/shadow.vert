#version 450
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"

layout(location = 0) in vec3 position;

void main() {
    gl_Position = view.world_to_shadow * (object.model_to_world * vec4(position, 1.0));
}
