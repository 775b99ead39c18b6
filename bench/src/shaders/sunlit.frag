layout(location = 0) in vec3 normal;
layout(location = 1) in vec3 albedo;
layout(location = 0) out vec4 result;

void main() {
    float light = 0.25 + 0.75 * max(dot(normalize(normal), vec3(0.48, 0.8, 0.36)), 0.0);
    result = vec4(light * albedo, 1.0);
}
