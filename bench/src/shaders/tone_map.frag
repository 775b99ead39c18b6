layout(set = 0, binding = 0) uniform sampler2D radiance;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 result;

void main() {
    result = vec4(tone_map(texture(radiance, uv).rgb), 1.0);
}
