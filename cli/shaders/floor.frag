#version 450
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"
#include "light.glsl"

layout(set = 0, binding = 4) uniform sampler2D mirrored_view;

layout(location = 0) in vec3 position;
layout(location = 0) out vec4 result;

const vec3 UP = vec3(0.0, 1.0, 0.0);
const vec3 LIGHT_FROM_SKY = vec3(0.13, 0.18, 0.32);
const vec3 POLISH = vec3(0.09);

void main() {
    vec3 to_eye = normalize(view.eye.xyz - position);
    vec2 uv = floor_uv(position.xz);
    vec4 tile = texture(tiles, uv);
    vec2 unevenness = vec2(texture(patterns, uv * 0.7).g, texture(patterns, uv.yx * 0.9).g) - 0.5;

    // The mirrored view is upside down. Polished stone smears what it reflects, mostly along the line of sight.
    vec2 on_screen = gl_FragCoord.xy * view.pixel_size.xy;
    vec2 in_mirror = vec2(on_screen.x, 1.0 - on_screen.y) + unevenness * 0.012 * to_eye.y;
    vec3 mirrored = vec3(0.0);
    for (int tap = -2; tap <= 2; tap++) {
        mirrored += 0.2 * textureLod(mirrored_view, in_mirror + vec2(0.0, 0.007 * to_eye.y * float(tap)), 0.0).rgb;
    }

    vec3 stone = tile.rgb * LIGHT_FROM_SKY + sunlit(position, UP, to_eye, tile.rgb, vec3(0.02), object.roughness);
    result = finish(through_haze(mix(stone, mirrored, fresnel(POLISH, to_eye.y) * tile.a * 0.85), position));
}
