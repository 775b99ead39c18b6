#version 450
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"
#include "light.glsl"

layout(location = 0) in vec3 ray;
layout(location = 0) out vec4 result;

void main() {
    vec3 direction = normalize(ray);
    float height = max(direction.y, 0.0);
    vec2 overhead = direction.xz / (height + 0.10) * vec2(0.16, 0.22) + vec2(0.55, 0.4);
    float density = texture(patterns, overhead).g;
    // A cloud is bright where it thins towards the sun.
    float thinning = density - texture(patterns, overhead + view.to_sun.xz * 0.02).g;
    float sunward = 0.5 + 0.5 * dot(direction, view.to_sun.xyz);
    vec3 lit_cloud = mix(vec3(0.85, 0.46, 0.40), vec3(1.9, 0.90, 0.42), sunward * sunward);
    vec3 cloud = mix(vec3(0.24, 0.19, 0.28), lit_cloud, smoothstep(-0.10, 0.12, thinning));
    float cover = smoothstep(0.44, 0.72, density) * smoothstep(0.0, 0.10, height);
    result = finish(mix(clear_sky(direction), cloud, 0.85 * cover));
}
