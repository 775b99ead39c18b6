/* Prints each fate's total, as a C program that uses outcode.h would. */

/* The loader's own declarations come first, so that any difference from ours is an error. */
#include <vulkan/vulkan_core.h>
#include <vulkan/vk_icd.h>

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "outcode.h"

/* Whether each of the header's names stands for the fate that the library gives that number. */
static bool names_agree(void) {
    static const struct {
        OutcodeFate fate;
        const char *name;
    } expected[] = {
        {OUTCODE_FATE_OUTSIDE, "outside the view"},
        {OUTCODE_FATE_BEHIND_EYE, "behind the eye"},
        {OUTCODE_FATE_CULLED_BY_DISTANCE, "culled by distance"},
        {OUTCODE_FATE_NOT_FINITE, "not finite"},
        {OUTCODE_FATE_CULLED_BY_FACING, "culled by facing"},
        {OUTCODE_FATE_ZERO_AREA, "zero area"},
        {OUTCODE_FATE_NO_SAMPLE, "no sample hit"},
        {OUTCODE_FATE_SCISSORED, "scissored"},
        {OUTCODE_FATE_INSIDE_VIEWPORT, "drawn inside the viewport"},
        {OUTCODE_FATE_INSIDE_GUARD_BAND, "drawn thanks to the guard band"},
        {OUTCODE_FATE_CLIPPED, "drawn after clipping"},
    };
    const size_t count = sizeof expected / sizeof *expected;
    for (size_t index = 0; index < count; index++) {
        if (strcmp(outcode_fate_name(expected[index].fate), expected[index].name) != 0) {
            return false;
        }
    }
    return count == outcode_fate_count();
}

int main(void) {
    uint32_t fate = 0;
    for (; outcode_fate_name(fate) != NULL; fate++) {
        printf("%s: %" PRIu64 "\n", outcode_fate_name(fate), outcode_fate_total(fate));
    }
    return names_agree() && fate == outcode_fate_count() && outcode_fate_total(fate) == 0 ? 0 : 1;
}
