# Builds under ASan and UBSan: the unit tests, and the fuzzers of our readers.

.PHONY: sanitize fuzz
