#include "tests/accuracy/accuracy.h"

void test_register(TCase *tests)
{
    register_accuracy(tests, "ooo", "instructions");
}
