layout(set = 1, binding = 0) uniform sampler2D tiles;
layout(set = 1, binding = 1) uniform sampler2D detail;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 result;

void main() {
    result = vec4(texture(tiles, uv).rgb * texture(detail, 1.7 * uv).rgb, 1.0);
}
