#version 450
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"
#include "light.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 smooth_normal;
layout(location = 2) in vec2 uv;
layout(location = 0) out vec4 result;

// What a glossy surface mirrors: the sky, or the floor's tiles, which blur with roughness.
vec3 mirrored(vec3 direction) {
    float reach = position.y / max(-direction.y, 0.02);
    vec3 tile = texture(tiles, floor_uv(position.xz + direction.xz * reach), 8.0 * object.roughness).rgb;
    float downward = smoothstep(0.0, 0.25, -direction.y);
    return surroundings(direction, object.roughness) * mix(vec3(1.0), 0.15 + 2.6 * tile, downward);
}

void main() {
    vec3 normal = normalize(smooth_normal);
    vec3 to_eye = normalize(view.eye.xyz - position);
    vec3 pattern = texture(patterns, uv).rgb;
    vec3 colour = object.colour * mix(1.0, (1.0 - 0.75 * pattern.r) * (0.8 + 0.4 * pattern.b), object.marbling);
    vec3 diffuse = colour * (1.0 - object.metalness);
    vec3 head_on = mix(vec3(0.045), colour, object.metalness);

    float openness = mix(0.45, 1.0, smoothstep(0.0, 0.8, position.y));
    vec3 gloss = mix(fresnel(head_on, dot(normal, to_eye)), head_on, object.roughness);
    vec3 ambient = diffuse * surroundings(normalize(normal + vec3(0.0, 0.25, 0.0)), 0.9)
        + gloss * mirrored(reflect(-to_eye, normal)) * 1.5;
    vec3 light = ambient * openness + sunlit(position, normal, to_eye, diffuse, head_on, object.roughness);
    result = finish(through_haze(light, position));
}
