/* Prints each fate's total, as a C program that uses outcode.h would. */

/* The loader's own declarations come first, so that any difference from ours is an error. */
#include <vulkan/vulkan_core.h>
#include <vulkan/vk_icd.h>

#include <inttypes.h>
#include <stdio.h>

#include "outcode.h"

int main(void) {
    uint32_t fate = 0;
    for (; outcode_fate_name(fate) != NULL; fate++) {
        printf("%s: %" PRIu64 "\n", outcode_fate_name(fate), outcode_fate_total(fate));
    }
    return fate == outcode_fate_count() && outcode_fate_total(fate) == 0 ? 0 : 1;
}
