//! Compute shaders: the built-in functions to the last bit, and work that invocations share.

use client::*;

use super::sheet::{CELL, Sheet};

const GROUP_SIDE: u32 = 8;

/// Adds a cell for each of `expressions`. They see `x` and `y`, from -1 to 1, and `wide`, from denormal to huge.
fn compute(sheet: &mut Sheet, declarations: &str, expressions: &[&str]) -> Result<()> {
    let cases: String = expressions
        .iter()
        .enumerate()
        .map(|(index, text)| format!("case {index}: result = {text}; break;\n"))
        .collect();
    let source = format!(
        "#version 450
        #extension GL_KHR_shader_subgroup_arithmetic : require
        #extension GL_KHR_shader_subgroup_shuffle : require
        layout(local_size_x = {GROUP_SIDE}, local_size_y = {GROUP_SIDE}) in;
        layout(constant_id = 0) const int chosen = 0;
        layout(binding = 0, rgba32f) uniform writeonly image2D target;
        {declarations}
        void main() {{
            float x = (gl_GlobalInvocationID.x + 0.37) / {CELL} * 2 - 1, y = (gl_GlobalInvocationID.y + 0.61) / {CELL} * 2 - 1;
            float wide = ldexp(x, int(y * 135));
            vec3 result;
            switch (chosen) {{ {cases} }}
            imageStore(target, ivec2(gl_GlobalInvocationID), vec4(result, 1));
        }}"
    );
    let shader = Shader::glsl_for("vulkan1.1", vk::ShaderStageFlags::COMPUTE, &source)?;
    for index in 0..expressions.len() as u32 {
        let desc = ImageDesc::new(vk::Format::R32G32B32A32_SFLOAT, CELL, CELL, vk::ImageUsageFlags::STORAGE);
        let image = sheet.gpu.image(&desc)?;
        let sets = [sheet.gpu.descriptor_set(&[Binding::StorageImage((&image).into())])?];
        let pipeline = sheet.gpu.compute_pipeline(&shader.clone().specialize(0, index), &sets)?;
        let groups = CELL / GROUP_SIDE;
        sheet.gpu.run(|cmd| _ = cmd.bind_pipeline(&pipeline).bind_set(0, &sets[0]).dispatch(groups, groups, 1))?;
        sheet.add(&image)?;
    }
    Ok(())
}

pub fn functions(sheet: &mut Sheet) -> Result<()> {
    let expressions = [
        "vec3(sin(9 * x + y), cos(9 * y + x), tan(3 * x * y))",
        "vec3(sin(wide), cos(wide), tan(wide))",
        "vec3(asin(x * y), acos(x + y / 9) / 3, atan(9 * x + y))",
        "vec3(atan(y, x) / 3, atan(wide), tanh(4 * x * y))",
        "vec3(sinh(x + y), cosh(3 * x * y) - 1, asinh(9 * x * y))",
        "vec3(acosh(2 + x + y), atanh(x * y), exp(wide))",
        "vec3(exp(3 * x + y), exp2(9 * x * y), log(2 + x + y))",
        "vec3(log2(wide) / 128, pow(x + 1, 5 * y), pow(abs(x * y), 2.2))",
        "vec3(sqrt(wide), inversesqrt(9 + 8 * x * y), x / y)",
        "normalize(vec3(x, y, 0.3)) * smoothstep(-0.2, 0.9, length(vec2(x, y)))",
        "refract(normalize(vec3(x, y, -0.4)), vec3(0, 0.6, 0.8), 0.7) + reflect(vec3(y, x, 1), vec3(0.6, 0, 0.8))",
        "inverse(mat3(2, x, y, y, 2, x, x * y, 1, 2)) * cross(vec3(x, y, 1), vec3(1, 2, 3))",
        "vec3(mod(5 * x, y), mix(x, y, x * y), fma(x, y, x * x + y))",
        "vec3(unpackHalf2x16(packHalf2x16(vec2(wide, x * y))), unpackSnorm4x8(packUnorm4x8(vec4(x * y))).x)",
        "vec3(sqrt(dvec3(x, y, 1) * y / (double(x) + 3)))",
        "vec3(int(wide) % 7, uint(999 * (x + 1)) / uint(99 * y + 99) % 5, bitCount(floatBitsToInt(wide)) / 4) / 6",
    ];
    compute(sheet, "", &expressions)
}

const BLUR: &str = "
    shared float row[64];
    shared uint total;
    float blur(float value) {
        for (uint reach = 1; reach < 16; reach *= 2) {
            row[gl_LocalInvocationIndex] = value;
            barrier();
            value = 0.6 * value + 0.4 * row[(gl_LocalInvocationIndex + reach) % 64];
            barrier();
        }
        return value;
    }
    float count(bool counts) {
        total = 0;
        barrier();
        if (counts) atomicAdd(total, 1);
        barrier();
        return total / 64.0;
    }
    float escape(vec2 start) {
        vec2 z = start;
        int turns = 0;
        for (; turns < 40 && dot(z, z) < 4; turns++) z = vec2(z.x * z.x - z.y * z.y, 2 * z.x * z.y) + start;
        return turns / 40.0;
    }";

pub fn workgroups(sheet: &mut Sheet) -> Result<()> {
    let expressions = [
        "vec3(blur(fract(7 * x * y)), count(x * x + y * y < 0.7), 0.2)",
        "vec3(subgroupAdd(x * y), subgroupInclusiveMul(1 + x * y / 3) / 2, subgroupShuffleXor(x, 5))",
        "x * x < y ? vec3(subgroupMax(x), subgroupExclusiveAdd(y) / 5, 0) : vec3(gl_SubgroupID, gl_SubgroupInvocationID, 3) / 8",
        "sqrt(vec3(1, 0.6, 0.3) * escape(vec2(1.4 * x - 0.6, 1.2 * y)))",
    ];
    compute(sheet, BLUR, &expressions)
}
