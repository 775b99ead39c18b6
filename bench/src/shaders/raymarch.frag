layout(push_constant) uniform View { float aspect; };
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 result;

const vec3 SKY = vec3(0.6, 0.72, 0.9);
const float FAR = 24.0;

// Endless rows of balls on a floor.
float distance_to_scene(vec3 point) {
    vec2 in_cell = mod(point.xz, 3.0) - 1.5;
    return min(point.y, length(vec3(in_cell.x, point.y - 0.8, in_cell.y)) - 0.8);
}

void main() {
    vec3 eye = vec3(0.2, 2.6, 0.0);
    vec3 ray = normalize(vec3((2.0 * uv.x - 1.0) * aspect + 0.3, 0.4 - 2.0 * uv.y, 2.0));
    float travelled = 0.0;
    for (int steps = 0; steps < 64 && travelled < FAR; steps++) {
        float gap = distance_to_scene(eye + travelled * ray);
        if (gap < 0.002 * travelled) {
            break;
        }
        travelled += gap;
    }
    vec3 color = SKY;
    if (travelled < FAR) {
        vec3 hit = eye + travelled * ray;
        vec2 nudge = vec2(0.01, 0.0);
        vec3 nearby = vec3(
            distance_to_scene(hit + nudge.xyy), distance_to_scene(hit + nudge.yxy), distance_to_scene(hit + nudge.yyx));
        vec3 normal = normalize(nearby - distance_to_scene(hit));
        float light = 0.2 + 0.8 * max(dot(normal, vec3(0.48, 0.8, -0.36)), 0.0);
        vec3 paint = mix(vec3(0.5, 0.55, 0.5), vec3(0.95, 0.45, 0.25), smoothstep(0.05, 0.2, hit.y));
        color = mix(light * paint, SKY, travelled * travelled / (FAR * FAR));
    }
    result = vec4(color, 1.0);
}
