// Sky, sun, shadows and tone mapping.

// Red: marble veins. Green: clouds. Blue: fine grain.
layout(set = 0, binding = 1) uniform sampler2D patterns;
layout(set = 0, binding = 2) uniform sampler2DShadow shadow_map;
// Alpha is 1 on polished stone and 0 in the joints.
layout(set = 0, binding = 3) uniform sampler2D tiles;

// The mirrored view is stored as light, and tone mapped only once the floor has reflected it.
layout(constant_id = 0) const bool TONE_MAP = true;

const float PI = 3.14159265;
const vec3 SUNLIGHT = vec3(9.0, 5.6, 2.9);
const vec3 ZENITH = vec3(0.035, 0.11, 0.34);
const vec3 COOL_HORIZON = vec3(0.42, 0.36, 0.46);
const vec3 WARM_HORIZON = vec3(1.45, 0.62, 0.22);
const vec3 LIGHT_FROM_FLOOR = vec3(0.20, 0.14, 0.11);

vec3 clear_sky(vec3 direction) {
    float sunward = 0.5 + 0.5 * dot(direction, view.to_sun.xyz);
    vec3 horizon = mix(COOL_HORIZON, WARM_HORIZON, sunward * sunward);
    vec3 sky = mix(ZENITH, horizon, exp(-6.0 * max(direction.y, 0.0)));
    return sky + SUNLIGHT * 0.09 * pow(sunward, 40.0);
}

// The tiles are one unit wide and lie diagonally.
vec2 floor_uv(vec2 place) {
    return vec2(place.x + place.y, place.x - place.y) * sqrt(0.125);
}

// The light that arrives from a direction, with the horizon blurred by roughness.
vec3 surroundings(vec3 direction, float roughness) {
    float blur = 0.03 + roughness * roughness;
    return mix(LIGHT_FROM_FLOOR, clear_sky(direction), smoothstep(-blur, blur, direction.y));
}

// The share of the sun that a point sees, from a 3x3 grid of filtered comparisons.
float sun_visibility(vec3 position, vec3 normal) {
    const float NORMAL_OFFSET = 0.035;
    vec3 place = (view.world_to_shadow * vec4(position + normal * NORMAL_OFFSET, 1.0)).xyz;
    if (any(greaterThan(abs(place.xy), vec2(0.99)))) {
        return 1.0;
    }
    vec2 texel = 1.0 / vec2(textureSize(shadow_map, 0));
    float sum = 0.0;
    for (int y = -1; y <= 1; y++) {
        for (int x = -1; x <= 1; x++) {
            sum += textureLod(shadow_map, vec3(place.xy * 0.5 + 0.5 + vec2(x, y) * texel, min(place.z, 1.0)), 0.0);
        }
    }
    return sum / 9.0;
}

vec3 fresnel(vec3 head_on, float cosine) {
    return mix(head_on, vec3(1.0), pow(clamp(1.0 - cosine, 0.0, 1.0), 5.0));
}

// Sunlight that leaves towards the eye: Lambert's diffuse term and a GGX highlight.
vec3 sunlit(vec3 position, vec3 normal, vec3 to_eye, vec3 diffuse, vec3 head_on, float roughness) {
    float facing = dot(normal, view.to_sun.xyz);
    if (facing <= 0.0) {
        return vec3(0.0);
    }
    vec3 halfway = normalize(to_eye + view.to_sun.xyz);
    float alpha_squared = pow(roughness, 4.0);
    float aligned = max(dot(normal, halfway), 0.0);
    float spread = aligned * aligned * (alpha_squared - 1.0) + 1.0;
    float incidence = max(dot(to_eye, halfway), 0.3);
    float highlight = alpha_squared / (4.0 * spread * spread * incidence * incidence);
    vec3 reflected = (diffuse + fresnel(head_on, incidence) * highlight) / PI;
    return reflected * SUNLIGHT * facing * sun_visibility(position, normal);
}

vec3 through_haze(vec3 light, vec3 position) {
    vec3 ray = position - view.eye.xyz;
    float thickness = length(ray) * 0.011;
    return mix(clear_sky(normalize(vec3(ray.x, 0.0, ray.z))), light, exp(-thickness * thickness));
}

// A filmic curve: a toe that deepens the shadows, and a shoulder that never quite reaches white.
vec4 finish(vec3 light) {
    if (!TONE_MAP) {
        return vec4(min(light, 16.0), 1.0);
    }
    vec2 from_centre = gl_FragCoord.xy * view.pixel_size.xy - 0.5;
    vec3 exposed = light * (1.5 - 1.1 * dot(from_centre, from_centre));
    return vec4((1.0 - exp(-exposed)) * (exposed + 0.03) / (exposed + 0.11), 1.0);
}
