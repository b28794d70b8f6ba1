/* AES, SHA-1, SHA-256, and the 64-bit polynomial multiply. */
#include "uarch/a64/form.h"

/* clang-format off */
static const struct qf_a64_form forms[] = {
    FORM("01001110 001 01000 010.10", CRYPTO, 2, VDN | VD_IN),  /* AESE, AESD */
    FORM("01001110 001 01000 011.10", CRYPTO, 2, VDN),          /* AESMC, AESIMC */
    FORM("01011110 000 ..... 001100", CRYPTO, 2, VDNM | VD_IN), /* SHA1SU0 */
    FORM("01011110 000 ..... 00..00", CRYPTO, 4, VDNM | VD_IN), /* SHA1C, SHA1P, SHA1M */
    FORM("01011110 000 ..... 010.00", CRYPTO, 4, VDNM | VD_IN), /* SHA256H, SHA256H2 */
    FORM("01011110 000 ..... 011000", CRYPTO, 2, VDNM | VD_IN), /* SHA256SU1 */
    FORM("01011110 001 01000 000010", CRYPTO, 2, VDN),          /* SHA1H */
    FORM("01011110 001 01000 000110", CRYPTO, 2, VDN | VD_IN),  /* SHA1SU1 */
    FORM("01011110 001 01000 001010", CRYPTO, 2, VDN | VD_IN),  /* SHA256SU0 */
    FORM("0.001110 111 ..... 111000", CRYPTO, 2, VDNM),         /* PMULL, PMULL2 */
};
/* clang-format on */

const struct qf_a64_group qf_a64_crypto = GROUP(forms, NULL);
